//! What frames the view: the panel, the dialogs, the timeline and the keys.

pub mod dialogs;
pub mod files;
pub mod fonts;
pub mod guide;
pub mod keyboard;
pub mod panel;
pub mod recent;
pub mod screenshot;
pub mod table_columns;
pub mod table_dialog;
pub mod timeline;

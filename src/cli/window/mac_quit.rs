//! Quitting on macOS. Cmd+Q, the menu and the Dock all end the process without closing its window,
//! unless the application's delegate objects. winit's has no such method, so it is given one.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use bevy::prelude::*;
use bevy_tropo::editor::{History, Quit};
use bevy_tropo::globe::{Activity, InputTaken};
use objc2::runtime::{AnyClass, AnyObject, Imp, Sel};

/// The values of `NSApplicationTerminateReply`.
const CANCEL: usize = 0;
const NOW: usize = 1;

static HAS_UNSAVED_WORK: AtomicBool = AtomicBool::new(false);
static IS_ASKED_TO_QUIT: AtomicBool = AtomicBool::new(false);
static WAKE: OnceLock<Box<dyn Fn() + Send + Sync>> = OnceLock::new();

type ShouldTerminate = extern "C-unwind" fn(*mut AnyObject, Sel, *mut AnyObject) -> usize;

/// Objecting also stops a logout, so it is done only for unsaved work.
extern "C-unwind" fn should_terminate(_: *mut AnyObject, _: Sel, _: *mut AnyObject) -> usize {
    let Some(wake) = WAKE.get().filter(|_| HAS_UNSAVED_WORK.load(Ordering::Relaxed)) else {
        return NOW;
    };
    IS_ASKED_TO_QUIT.store(true, Ordering::Relaxed);
    wake();
    CANCEL
}

/// Once winit has its event loop. `wake` must make the app run a frame.
#[expect(unsafe_code)]
pub fn intercept(app: &mut App, wake: impl Fn() + Send + Sync + 'static) {
    WAKE.get_or_init(|| Box::new(wake));
    let is_added = AnyClass::get(c"WinitApplicationDelegate").is_some_and(|class| {
        // SAFETY: the function has the signature of the protocol's method, which the last argument
        // spells out, and it reads none of its arguments. The runtime allows a method to be added
        // to a class at any time, and refuses if the class has it already.
        let added = unsafe {
            objc2::ffi::class_addMethod(
                std::ptr::from_ref(class).cast_mut(),
                objc2::sel!(applicationShouldTerminate:),
                std::mem::transmute::<ShouldTerminate, Imp>(should_terminate),
                c"Q@:@".as_ptr(),
            )
        };
        added.as_bool()
    });
    if !is_added {
        crate::cli::output::warn(
            "Cmd+Q will not ask about unsaved edits. Close the window instead",
        );
    }
    app.add_systems(Update, relay.after(super::ask_to_quit));
}

fn relay(
    history: Res<History>,
    taken: Res<InputTaken>,
    activity: Res<Activity>,
    mut quit: MessageWriter<Quit>,
) {
    // What is being typed is not in the history yet.
    HAS_UNSAVED_WORK.store(history.is_unsaved() || taken.keyboard, Ordering::Relaxed);
    if IS_ASKED_TO_QUIT.swap(false, Ordering::Relaxed) {
        quit.write(Quit);
        activity.mark_busy();
    }
}

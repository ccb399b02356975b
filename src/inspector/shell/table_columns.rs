//! A table's first rows, with menus for the role and the units of each column.

use bevy_egui::egui::{self, RichText, Ui};

use crate::formats::table::{Column, Mapping, Preview, Role};
use crate::inspector::widgets::{self, INK};

const CELL_WIDTH: f32 = 104.0;

pub fn show(ui: &mut Ui, preview: &Preview, mapping: &mut Mapping) {
    let column_of = |heading: &String| {
        let columns = preview.mapping.columns.iter();
        columns
            .filter(|column| column.role != Role::Ignore)
            .find(|column| column.heading == *heading)
    };
    let columns = Vec::from_iter(preview.headings.iter().map(column_of));
    let cell = |ui: &mut Ui, text: RichText| ui.add(egui::Label::new(text).truncate());
    ui.spacing_mut().scroll = egui::style::ScrollStyle::solid();
    egui::ScrollArea::horizontal().show(ui, |ui| {
        let grid = egui::Grid::new("columns").min_col_width(CELL_WIDTH).max_col_width(CELL_WIDTH);
        grid.striped(true).show(ui, |ui| {
            for heading in &preview.headings {
                cell(ui, RichText::new(heading).strong());
            }
            ui.end_row();
            for (heading, column) in preview.headings.iter().zip(&columns) {
                let name = |role: Role| {
                    if role == Role::Ignore { "not used".to_owned() } else { role.to_string() }
                };
                let others = Role::ALL.iter().copied().filter(|role| *role != Role::Ignore);
                let roles = [Role::Ignore].into_iter().chain(others).map(|role| (role, name(role)));
                let shown = name(column.map_or(Role::Ignore, |column| column.role));
                if let Some(role) = widgets::menu(ui, ("role", heading), &shown, roles) {
                    mapping.set(Column::new(role, heading));
                }
            }
            ui.end_row();
            for column in &columns {
                show_units(ui, *column, mapping);
            }
            ui.end_row();
            for row in &preview.rows {
                for (text, column) in row.iter().zip(&columns) {
                    let color = if column.is_some() { INK } else { ui.visuals().weak_text_color() };
                    cell(ui, RichText::new(text).color(color));
                }
                ui.end_row();
            }
        });
    });
}

fn show_units(ui: &mut Ui, column: Option<&Column>, mapping: &mut Mapping) {
    let Some(column) = column.filter(|column| !column.role.units().is_empty()) else {
        ui.add(egui::Label::new(column.map_or("", |column| &column.units)).truncate());
        return;
    };
    let offered = column.role.units().iter().map(|units| (*units, units.to_string()));
    if let Some(units) = widgets::menu(ui, ("units", &column.heading), &column.units, offered) {
        mapping.set(column.clone().with_units(units));
    }
}

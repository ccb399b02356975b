//! Results, warnings and progress.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;

use super::Outcome;

#[derive(clap::Args)]
pub struct Format {
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Format {
    pub fn print(&self, json: &Value, lines: &[String]) -> Outcome {
        super::ground::check()?;
        let text = if self.json {
            format!("{json:#}")
        } else {
            lines.iter().map(|line| printable(line)).collect::<Vec<_>>().join("\n")
        };
        print(&text)
    }
}

/// A reader that has had enough, such as `head`, is no failure.
pub fn print(text: &str) -> Outcome {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("the result could not be written: {error}").into())
        }
        _ => Ok(()),
    }
}

/// A name from a file must not steer the terminal.
fn printable(text: &str) -> String {
    text.chars()
        .flat_map(|c| if c.is_control() { c.escape_default().collect() } else { vec![c] })
        .collect()
}

pub fn to_stderr(kind: &str, message: impl Display) {
    // With standard error gone there is nowhere left to complain.
    writeln!(std::io::stderr(), "{kind}: {}", printable(&message.to_string())).ok();
}

pub fn warn(message: impl Display) {
    to_stderr("warning", message);
}

/// A number in single precision, without the digits that widening would add.
pub fn single(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(f64::NAN)
}

/// As few digits as tell it from its neighbours, with an exponent if it is very large or small.
pub fn short(value: f32) -> String {
    if value == 0.0 || (1e-3..1e7).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A value with its units, to the digits that matter.
pub fn amount(value: f64, units: &str) -> String {
    match units {
        "W/m²" => format!("{value:.3e} {units}"),
        _ if units.starts_with("dB") => format!("{value:.2} {units}"),
        _ => format!("{} {units}", short(value as f32)).trim_end().to_owned(),
    }
}

/// The members of both objects; those of the second win.
pub fn merged(mut first: Value, second: Value) -> Value {
    if let (Value::Object(members), Value::Object(more)) = (&mut first, second) {
        members.extend(more);
    }
    first
}

/// Shown only on a terminal, and cleared when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(what: &'static str) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent} %")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(ProgressBar::new(1000).with_style(style).with_message(what))
    }

    pub fn set(&self, share_done: f64) {
        self.0.set_position((1000.0 * share_done) as u64);
    }
}

//! `tropo doctor`
//!
//! Each check runs in a process of its own, so that a driver that crashes or hangs fails only that one.

mod air;
mod coverage;
mod machine;
mod studio;
mod terrain;

use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use bevy_tropo::headless::Adapter;
use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use self::machine::Machine;
use super::Outcome;
use super::output::{self, Format, Progress};

#[derive(clap::Args)]
pub struct Arguments {
    /// Run only these checks
    #[arg(long, value_enum, value_name = "CHECK,…", value_delimiter = ',')]
    only: Vec<Check>,
    /// How long a check may take before it counts as hung
    #[arg(long, default_value_t = 180)]
    timeout_s: u64,
    /// Run one check in this process, and print its finding for the process that started it
    #[arg(long, value_enum, hide = true)]
    as_child: Option<Check>,
    #[command(flatten)]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Check {
    CpuCoverage,
    GpuCoverage,
    RayCasting,
    Splats,
    Terrain,
}

#[derive(Default, Serialize, Deserialize)]
struct Finding {
    passed: bool,
    /// How far it is from its reference, or why it did not run.
    result: String,
    /// How fast it was, in words.
    speed: Option<String>,
    /// The numbers of both.
    figures: Map<String, Value>,
}

impl Finding {
    fn failure(cause: impl ToString) -> Self {
        Self { result: cause.to_string(), ..Self::default() }
    }

    fn with_figure(mut self, name: &str, figure: f64) -> Self {
        self.figures.insert(name.to_owned(), figure.into());
        self
    }
}

impl Check {
    fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    fn run_here(self) -> Outcome<Finding> {
        match self {
            Self::CpuCoverage => coverage::on_cpu(),
            Self::GpuCoverage => coverage::on_gpu(&Adapter::find()?),
            Self::RayCasting => air::ray_casting(&Adapter::find()?),
            Self::Splats => air::splats(&Adapter::find()?),
            Self::Terrain => terrain::check(&Adapter::find()?),
        }
    }

    fn run_apart(self, timeout: Duration) -> Outcome<Finding> {
        // A pipe that nobody reads would fill, and stop the child.
        let [mut printed, mut complaints] = [tempfile::tempfile()?, tempfile::tempfile()?];
        let mut child = Command::new(std::env::current_exe()?)
            .args(["doctor", "--as-child", &self.name()])
            .stdin(Stdio::null())
            .stdout(printed.try_clone()?)
            .stderr(complaints.try_clone()?)
            .spawn()?;
        let start = Instant::now();
        let status = loop {
            if let Some(status) = child.try_wait()? {
                break status;
            } else if start.elapsed() >= timeout {
                child.kill().and_then(|()| child.wait())?;
                return Err(format!("did not finish in {} s", timeout.as_secs()).into());
            }
            std::thread::sleep(Duration::from_millis(20));
        };
        // Some drivers print lines of their own.
        let finding =
            text_of(&mut printed)?.lines().find_map(|line| serde_json::from_str(line).ok());
        let complaints = text_of(&mut complaints)?;
        let words = Vec::from_iter(complaints.split_whitespace().take(120)).join(" ");
        finding.ok_or_else(|| format!("crashed ({status}). {words}").trim_end().into())
    }
}

fn text_of(file: &mut std::fs::File) -> std::io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

pub fn run(arguments: &Arguments) -> Outcome {
    if let Some(check) = arguments.as_child {
        let finding = check.run_here().unwrap_or_else(Finding::failure);
        return output::print(&serde_json::to_string(&finding)?);
    }
    let is_wanted = |check: &&Check| arguments.only.is_empty() || arguments.only.contains(check);
    let checks = Vec::from_iter(Check::value_variants().iter().filter(is_wanted).copied());
    let (machine, progress) = (Machine::find(), Progress::new("checking"));
    let (mut lines, mut reports, mut failed) = (machine.describe(), Vec::new(), Vec::new());
    lines.push(String::new());
    for (done, check) in checks.iter().enumerate() {
        progress.set(done as f64 / checks.len() as f64);
        let finding = if machine.gpu.is_none() && *check != Check::CpuCoverage {
            Finding::failure("there is no GPU driver")
        } else {
            let timeout = Duration::from_secs(arguments.timeout_s);
            check.run_apart(timeout).unwrap_or_else(Finding::failure)
        };
        let verdict = if finding.passed { "ok" } else { "FAILED" };
        lines.push(format!("{:<13} {verdict:<7} {}", check.name(), finding.result));
        lines.extend(finding.speed.iter().map(|speed| format!("{:<21} {speed}", "")));
        failed.extend((!finding.passed).then(|| check.name()));
        reports.push(output::merged(json!({ "name": check.name() }), json!(finding)));
    }
    drop(progress);
    let json = json!({ "checks": reports, "passed": failed.is_empty() });
    arguments.format.print(&output::merged(json!(machine), json), &lines)?;
    match machine.gpu_error {
        _ if failed.is_empty() => Ok(()),
        Some(error) => Err(error.into()),
        None => Err(format!(
            "failed: {}. Update the graphics driver, and if that does not help, report all of the above",
            failed.join(", ")
        )
        .into()),
    }
}

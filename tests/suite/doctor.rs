//! `tropo doctor` on a sound driver, a broken one, and none.

use serde_json::Value;

use crate::support::program::{Desk, assert_mentions};

/// The report and the message of a run that must fail.
fn failure(arguments: &[&str], variables: &[(&str, &str)]) -> (Value, String) {
    let desk = Desk::new();
    let mut tropo = desk.tropo([&["doctor", "--json"], arguments].concat());
    let output = tropo.envs(variables.iter().copied()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    (serde_json::from_slice(&output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

fn verdicts(report: &Value) -> Vec<bool> {
    report["checks"].as_array().unwrap().iter().map(|check| check["passed"] == true).collect()
}

#[test]
fn every_path_agrees_with_the_cpu_unless_the_driver_draws_nothing() {
    let report = Desk::new().json(&["doctor"]);
    println!("{report:#}");
    assert_eq!(verdicts(&report), [true; 5]);
    assert!(report["vector_bits"].as_u64().unwrap() >= 128);
    assert!(report["checks"][2]["figures"]["frame_ms"].as_f64().unwrap() > 0.0);

    // Only Mesa's software driver can be broken at will.
    if report["gpu"]["name"].as_str().unwrap().contains("llvmpipe") {
        let (report, message) = failure(&["--only=splats,terrain"], &[("LP_NO_RAST", "1")]);
        assert_eq!(verdicts(&report), [false; 2]);
        assert!(report["checks"][0]["figures"]["mean_error"].as_f64().unwrap() > 20.0, "{report}");
        assert_eq!(report["checks"][1]["figures"]["right_share"], 0.0);
        assert_mentions(message, &["splats, terrain"]);
    }
}

#[test]
fn a_check_that_hangs_is_stopped() {
    let (report, _) = failure(&["--only=terrain", "--timeout-s=0"], &[]);
    assert_mentions(&report["checks"][0]["result"], &["did not finish"]);
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_driver_it_checks_the_cpu_and_says_what_to_install() {
    let (report, message) = failure(&[], &[("WGPU_BACKEND", "metal")]);
    assert_eq!(verdicts(&report), [true, false, false, false, false]);
    assert_mentions(message, &["mesa-vulkan-drivers"]);
}

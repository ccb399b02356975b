//! Translates every shader to MSL and HLSL. Run it with `scripts/check-shaders`.
//!
//! The files, their entry points and their switches are all found by reading the WGSL. The ray caster
//! alone has tens of thousands of variants, so enough are chosen that every three switches meet in
//! every way that is valid WGSL. What is left out as invalid is printed.

mod sources;
mod translate;
mod variants;

use std::collections::BTreeSet;
use std::path::Path;
use std::process::ExitCode;

use sources::Library;

/// naga recurses deeply.
const STACK_BYTES: usize = 64 << 20;

fn main() -> ExitCode {
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(faults);
    let faults = thread.unwrap().join().unwrap();
    faults.iter().for_each(|fault| eprintln!("error: {fault}"));
    if faults.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn faults() -> Vec<String> {
    let folder = std::env::args().nth(1).expect("the folder of shaders is the argument");
    let metadata =
        serde_json::from_reader(std::io::stdin().lock()).expect("cargo's metadata is the input");
    let library = Library::read(Path::new(&folder), &metadata);
    let mut faults = Vec::from_iter(translate::check_that_faults_are_found().err());
    let (mut wanted, mut translated, mut files) =
        (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
    for shader in library.shaders.iter().filter(|shader| shader.has_entry_point()) {
        let parts = library.with_imports(shader);
        let switches = sources::switches(&parts);
        let mut composer = translate::composer(&parts);
        let mut entry_points = 0;
        let outcome = variants::cover(&switches, |settings| {
            let module = translate::compose(&mut composer, shader, settings)?;
            match translate::to_msl_and_hlsl(&module) {
                Ok(count) => entry_points += count,
                Err(fault) => faults.push(format!("{} with {settings:?}: {fault}", shader.path)),
            }
            translated.extend(settings.iter().cloned());
            Ok(())
        });
        match outcome {
            Ok(covered) => {
                println!(
                    "{}: {} variants, {entry_points} entry points",
                    shader.path, covered.count
                );
                covered.invalid.iter().for_each(|cause| println!("    invalid with {cause:?}"));
            }
            Err(fault) => faults.push(format!("{}: {fault}", shader.path)),
        }
        wanted.extend(switches.into_iter().flatten());
        files.extend(parts.iter().map(|part| &part.path));
    }
    let untried = wanted.difference(&translated);
    faults.extend(untried.map(|setting| format!("no variant with {setting:?} is valid")));
    let unused = library.shaders.iter().filter(|shader| !files.contains(&shader.path));
    faults.extend(unused.map(|shader| format!("{} is part of no shader", shader.path)));
    if files.is_empty() {
        faults.push(format!("{folder} has no shaders"));
    }
    faults
}

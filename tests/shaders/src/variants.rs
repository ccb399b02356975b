//! Chooses few variants among which every three switches meet in every valid way: a covering array.

use std::collections::BTreeSet;

use crate::sources::Setting;

const STRENGTH: usize = 3;
/// Each variant is the best of so many random ones.
const CANDIDATES: usize = 30;

/// For each switch, the index of its setting.
type Variant = Vec<usize>;
/// Some switches, each with the index of its setting.
type Combination = Vec<(usize, usize)>;

pub struct Covered {
    pub count: usize,
    /// The settings that are not valid WGSL together, and that no GPU could therefore be given.
    pub invalid: Vec<Vec<Setting>>,
}

/// `attempt` fails if a variant is not valid WGSL. The plainest one must be.
pub fn cover(
    switches: &[Vec<Setting>],
    mut attempt: impl FnMut(&[Setting]) -> Result<(), String>,
) -> Result<Covered, String> {
    let settings_of = |combination: &Combination| {
        Vec::from_iter(combination.iter().map(|(switch, index)| switches[*switch][*index].clone()))
    };
    let mut attempt =
        |variant: &Variant| attempt(&settings_of(&variant.iter().copied().enumerate().collect()));
    let plainest = vec![0; switches.len()];
    attempt(&plainest)?;
    let mut uncovered = combinations(switches, STRENGTH.min(switches.len()));
    uncovered.retain(|combination| !has(&plainest, combination));
    let (mut random, mut invalid, mut count) = (fastrand::Rng::with_seed(1), Vec::new(), 1);
    while let Some(next) = uncovered.last() {
        let candidates = std::iter::repeat_with(|| {
            let mut variant = Vec::from_iter(switches.iter().map(|all| random.usize(..all.len())));
            next.iter().for_each(|(switch, index)| variant[*switch] = *index);
            variant
        });
        let allowed = candidates
            .take(100 * CANDIDATES)
            .filter(|variant| !invalid.iter().any(|cause| has(variant, cause)));
        let gain = |variant: &Variant| uncovered.iter().filter(|open| has(variant, open)).count();
        match allowed.take(CANDIDATES).max_by_key(gain) {
            None => drop(uncovered.pop()),
            Some(variant) if attempt(&variant).is_ok() => {
                uncovered.retain(|combination| !has(&variant, combination));
                count += 1;
            }
            Some(variant) => invalid.push(cause_of(variant, switches, &mut attempt)),
        }
    }
    let invalid = BTreeSet::from_iter(invalid.iter().map(settings_of));
    Ok(Covered { count, invalid: invalid.into_iter().collect() })
}

fn has(variant: &Variant, combination: &Combination) -> bool {
    combination.iter().all(|(switch, index)| variant[*switch] == *index)
}

fn combinations(switches: &[Vec<Setting>], size: usize) -> Vec<Combination> {
    let mut all = vec![Combination::new()];
    for _ in 0..size {
        all = Vec::from_iter(all.iter().flat_map(|start| {
            let later = start.last().map_or(0, |(switch, _)| switch + 1)..switches.len();
            let choices = later
                .flat_map(|switch| (0..switches[switch].len()).map(move |index| (switch, index)));
            choices.map(|choice| [&start[..], &[choice]].concat())
        }));
    }
    all
}

/// The settings that make a variant invalid. It is made as plain as it can be while still invalid, and
/// then they are those of which another would mend it.
fn cause_of(
    mut variant: Variant,
    switches: &[Vec<Setting>],
    attempt: &mut impl FnMut(&Variant) -> Result<(), String>,
) -> Combination {
    let mut is_mended = |variant: &Variant, switch: usize, index: usize| {
        let mut changed = variant.clone();
        changed[switch] = index;
        changed != *variant && attempt(&changed).is_ok()
    };
    let original = variant.clone();
    for switch in 0..switches.len() {
        if !is_mended(&variant, switch, 0) {
            variant[switch] = 0;
        }
    }
    let matters = |switch: &usize| {
        variant[*switch] != 0
            || (1..switches[*switch].len()).any(|index| is_mended(&variant, *switch, index))
    };
    let cause =
        Vec::from_iter((0..switches.len()).filter(matters).map(|switch| (switch, variant[switch])));
    // If it had two faults, and this is not one of them, only the variant itself is ruled out.
    if has(&original, &cause) { cause } else { original.into_iter().enumerate().collect() }
}

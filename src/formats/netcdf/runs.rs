//! Sorts files into runs, and finds each run's companions.
//!
//! Files of the same fields at different times first join into a sequence. Then each sequence, the
//! ones most worth showing first, takes as companions those that it draws heights or ground from.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::PathBuf;

use super::field::Field;
use super::heights::{Advice, Lender, Quantity, Table, is_on_grid_of};
use super::member::{Context, Member, Opened};
use super::zone::Zone;
use super::{GridOptions, LevelHeights};
use crate::formats::{FileError, GridFile};

/// The files of one run of a model, and its fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// Its own files, and then its companions. Read together, they give this run again.
    pub files: Vec<PathBuf>,
    /// Its own fields, and then its companions', which are never the default.
    pub grids: GridFile,
}

/// Files of the same fields, in order of time.
struct Sequence<'a> {
    members: Vec<&'a Member>,
    /// With no help from any other.
    grids: GridFile,
}

/// The indices of a sequence and of its companions.
struct Household {
    host: usize,
    companions: Vec<usize>,
    grids: GridFile,
}

pub fn of(opened: Vec<Opened>, options: &GridOptions) -> Result<Vec<Run>, FileError> {
    let Some(first) = opened.first() else { return Ok(Vec::new()) };
    let fault = |cause: String| FileError::new(&first.file, cause);
    let zone = options.time_zone.as_deref().map(str::parse::<Zone>).transpose().map_err(fault)?;
    let context = Context { zone: zone.as_ref(), crs: options.crs.as_ref(), peers: &opened };
    let (members, skipped) = read_members(&context)?;

    let imposed = options.levels.as_ref().and_then(LevelHeights::vertical);
    let table = match &options.levels {
        Some(LevelHeights::Table(name)) => Some(Table::named(name).map_err(fault)?),
        _ => None,
    };
    if let Some(imposed) = &imposed {
        let fields = members.iter().flat_map(|member| &member.contents.fields);
        let counts = BTreeSet::from_iter(fields.map(|field| field.array.size()[2]));
        let (given, most) = (imposed.order.len(), counts.last().unwrap_or(&0));
        if !counts.contains(&given) {
            return Err(fault(format!("has {most} levels, but {given} heights were given")));
        } else if !imposed.is_known() {
            return Err(fault(
                "the levels given must all differ, and lie between -20 and 1000 km".into(),
            ));
        }
    }
    let advice = Advice { imposed: imposed.as_ref(), table, companion: None };

    let sequences = sequences(&members, advice)?;
    let mut runs = merge_archives(households(&sequences, advice)?, &sequences);
    let place = |file: &PathBuf| opened.iter().position(|opened| opened.file == *file);
    runs.sort_by_key(|(own_files, _)| own_files.iter().map(place).min());
    let finish = |(_, Run { files, grids }): (_, Run)| {
        let skipped = skipped.iter().filter(|(file, _)| files.contains(file));
        let warnings = grids.warnings().iter().chain(skipped.map(|(_, warning)| warning));
        let warnings = warnings.cloned().collect();
        let grids = grids.with_warnings(warnings).with_paths(files.clone()).with_each_forecast();
        Run { files, grids }
    };
    Ok(runs.into_iter().map(finish).collect())
}

/// With a warning for each member of an archive that is left out, beside the archive's path.
fn read_members(context: &Context) -> Result<(Vec<Member>, Vec<(PathBuf, String)>), FileError> {
    let (mut members, mut failures) = (Vec::new(), Vec::new());
    for opened in context.peers {
        match Member::read(opened, context) {
            Ok(member) => members.push(member),
            Err(error) => failures.push((opened.file.clone(), error)),
        }
    }
    let warning = |(file, error): (PathBuf, FileError)| match members
        .iter()
        .any(|member| member.file == file)
    {
        true => Ok((file, format!("{error}. It is left out"))),
        false => Err(error),
    };
    let skipped = failures.into_iter().map(warning).collect::<Result<_, _>>()?;
    Ok((members, skipped))
}

fn sequences<'a>(members: &'a [Member], advice: Advice) -> Result<Vec<Sequence<'a>>, FileError> {
    let alone = |member| Ok((member, Member::grids(member, &[], advice)?.0));
    let mut by_time: Vec<(&Member, GridFile)> =
        members.iter().map(alone).collect::<Result<_, FileError>>()?;
    by_time.sort_by_key(|(member, grids)| {
        (grids.default_field().timeline().moments()[0], member.dataset.path())
    });
    let mut sequences: Vec<Sequence> = Vec::new();
    for (member, grids) in by_time {
        // Runs that are compared have a folder each.
        let is_beside = |sequence: &Sequence| {
            sequence.members[0].dataset.path().parent() == member.dataset.path().parent()
        };
        let mut candidates: Vec<&mut Sequence> = sequences.iter_mut().collect();
        candidates.sort_by_key(|sequence| !is_beside(sequence));
        match candidates
            .into_iter()
            .find_map(|sequence| Some((sequence.grids.joined(&grids)?, sequence)))
        {
            Some((joined, sequence)) => {
                sequence.grids = joined;
                sequence.members.push(member);
            }
            None => sequences.push(Sequence { members: vec![member], grids }),
        }
    }
    Ok(sequences)
}

impl<'a> Sequence<'a> {
    /// The field that is shown first, in each of its files.
    fn usual_fields(&self) -> Vec<&'a Field> {
        let name = self.grids.default_field().name();
        let fields = self.members.iter().flat_map(|member| &member.contents.fields);
        fields.filter(|field| field.name == name).collect()
    }

    fn files(&self) -> impl Iterator<Item = &'a PathBuf> {
        self.members.iter().map(|member| &member.file)
    }

    fn shares_file(&self, other: &Self) -> bool {
        self.files().any(|file| other.files().any(|other| other == file))
    }

    /// What it can lend to `host`; `None` if it is on another grid, or is a run to compare with.
    fn lender(&self, id: usize, host: &Self) -> Option<Lender<'a>> {
        let fields = host.usual_fields();
        let usual = host.grids.default_field();
        let is_rival = self
            .grids
            .fields()
            .iter()
            .any(|field| (field.name(), field.size()[2]) == (usual.name(), usual.size()[2]));
        let met = self.members.iter().flat_map(|member| &member.contents.met);
        let mut lender =
            Lender { id, met: met.filter(|met| met.quantity != Quantity::Ozone).collect() };
        // A pollutant is worth a layer of its own, unless the host's heights hang on its file.
        let is_wanted =
            !self.grids.has_pollutant() || usual.size()[2] > 1 && usual.caveat().is_some();
        if is_rival || !is_wanted || !is_on_grid_of(fields.first()?, &lender.met.first()?.field) {
            return None;
        } else if !lender.is_contemporary(&fields) {
            // The ground is the same at all times. A whole run of another day is not wanted for it.
            let is_map = self.grids.fields().iter().all(|field| field.size()[2] == 1);
            let is_ground =
                |quantity| matches!(quantity, Quantity::Ground | Quantity::PossibleGround);
            lender.met.retain(|met| is_map && is_ground(met.quantity));
        }
        Some(lender)
    }

    /// Its fields with what the lenders have, and the lenders that were drawn on.
    fn grids_with(
        &self,
        lenders: &[&Lender],
        advice: Advice,
    ) -> Result<(GridFile, BTreeSet<usize>), FileError> {
        let (mut joined, mut used): (Option<GridFile>, _) = (None, BTreeSet::new());
        for member in self.members.iter().filter(|_| !lenders.is_empty()) {
            let (grids, lenders) = member.grids(lenders, advice)?;
            used.extend(lenders);
            joined = match joined {
                Some(earlier) => earlier.joined(&grids),
                None => Some(grids),
            };
            if joined.is_none() {
                break;
            }
        }
        Ok(joined.map_or_else(|| (self.grids.clone(), BTreeSet::new()), |joined| (joined, used)))
    }
}

fn households(sequences: &[Sequence], advice: Advice) -> Result<Vec<Household>, FileError> {
    let mut ranked: Vec<usize> = (0..sequences.len()).collect();
    ranked.sort_by_key(|index| {
        let Sequence { members, grids } = &sequences[*index];
        let field = grids.default_field();
        let is_met = members[0].contents.met.iter().any(|met| met.field.name == field.name());
        let worth = (grids.has_pollutant(), field.size()[2] > 1, field.caveat().is_some(), !is_met);
        (Reverse(worth), members[0].dataset.path())
    });
    let mut households: Vec<Household> = Vec::new();
    for &index in &ranked {
        if households.iter().any(|household| household.companions.contains(&index)) {
            continue;
        }
        let host = &sequences[index];
        // What came in an archive with a run of its own belongs to that.
        let is_free = |other: &usize| {
            let is_claimed = |run: &Sequence| {
                run.grids.has_pollutant()
                    && !std::ptr::eq(run, &sequences[*other])
                    && run.shares_file(&sequences[*other])
            };
            *other != index
                && households.iter().all(|household| household.host != *other)
                && (host.shares_file(&sequences[*other]) || !sequences.iter().any(is_claimed))
        };
        let candidates = ranked.iter().copied().filter(is_free);
        let mut lenders: Vec<Lender> =
            candidates.filter_map(|other| sequences[other].lender(other, host)).collect();
        lenders.sort_by_key(|lender| {
            let other = &sequences[lender.id];
            (
                !host.shares_file(other),
                host.members[0].file.parent() != other.members[0].file.parent(),
            )
        });
        households.push(household(index, &lenders, sequences, advice)?);
    }
    Ok(households)
}

fn household(
    host: usize,
    lenders: &[Lender],
    sequences: &[Sequence],
    advice: Advice,
) -> Result<Household, FileError> {
    let (mut grids, used) = sequences[host].grids_with(&Vec::from_iter(lenders), advice)?;
    let mut companions =
        Vec::from_iter(lenders.iter().map(|lender| lender.id).filter(|id| used.contains(id)));
    // A run's meteorology goes with it even where it is not needed, unless another set of it does.
    for lender in lenders.iter().filter(|_| sequences[host].grids.has_pollutant()) {
        let other = &sequences[lender.id].grids;
        let is_twin = |id: &usize| {
            sequences[*id].grids.default_field().name() == other.default_field().name()
        };
        let gives_heights = lender.met.iter().any(|met| {
            matches!(
                met.quantity,
                Quantity::Height
                    | Quantity::LayerTop
                    | Quantity::SurfacePressure
                    | Quantity::Ground
            )
        });
        if gives_heights && !other.has_pollutant() && !companions.iter().any(is_twin) {
            companions.push(lender.id);
        }
    }
    for &id in &companions {
        let companion = &sequences[id];
        let others =
            [host].into_iter().chain(companions.iter().copied()).filter(|other| *other != id);
        let lenders: Vec<Lender> =
            others.filter_map(|other| sequences[other].lender(other, companion)).collect();
        let (theirs, _) = companion.grids_with(&Vec::from_iter(&lenders), advice)?;
        grids = grids.with_fields_of(&theirs, &label(companion), false);
    }
    Ok(Household { host, companions, grids })
}

fn label(sequence: &Sequence) -> String {
    sequence.members[0]
        .dataset
        .path()
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// An archive cannot be named in part, so all that it holds is one run. Each run comes with the
/// files that are not only its companions.
fn merge_archives(households: Vec<Household>, sequences: &[Sequence]) -> Vec<(Vec<PathBuf>, Run)> {
    let mut runs: Vec<(Vec<PathBuf>, Run)> = Vec::new();
    for Household { host, companions, grids } in households {
        let own_files = Vec::from_iter(sequences[host].files().cloned());
        let lent = companions.iter().flat_map(|id| sequences[*id].files());
        let files = Vec::from_iter(own_files.iter().chain(lent).cloned());
        let is_tied = |(their_own, run): &&mut (Vec<PathBuf>, Run)| {
            own_files.iter().any(|file| run.files.contains(file))
                || their_own.iter().any(|file| files.contains(file))
        };
        match runs.iter_mut().find(is_tied) {
            Some((their_own, run)) => {
                run.grids =
                    run.grids.clone().with_fields_of(&grids, &label(&sequences[host]), true);
                run.files.extend(files);
                their_own.extend(own_files);
            }
            None => runs.push((own_files, Run { files, grids })),
        }
    }
    for (_, run) in &mut runs {
        let mut seen = BTreeSet::new();
        run.files.retain(|file| seen.insert(file.clone()));
    }
    runs
}

//! Tables of values in the air: a grid if the places make one, and else points or stations.

use std::collections::HashMap;

use super::preview::flag;
use super::quantities::{self, Quantity};
use super::times::{Times, When};
use super::{Fault, Places, Plan, Role, Row, Table, Tally, first_release, grid, places, points};
use crate::field::{Moment, SampleSeries, Station, StationSeries, Timeline};
use crate::formats::{FileError, GridFile};
use crate::geo::{Above, GeoPosition};

/// What a table of latitudes, longitudes and values holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum TableData {
    /// Its places are the cells of a grid.
    Grid(GridFile),
    /// Its places are scattered, and have heights.
    Points {
        /// One for each quantity. There is at least one.
        series: Vec<SampleSeries>,
        /// What was assumed while reading.
        warnings: Vec<String>,
    },
    /// Its places are named, or are scattered over the ground.
    Stations {
        /// One for each quantity, the one most worth showing first. There is at least one.
        series: Vec<StationSeries>,
        /// What was assumed while reading.
        warnings: Vec<String>,
    },
}

/// A row that has a place and a time.
pub struct Record<'a> {
    pub row: &'a Row,
    /// On the ground, unless the table has heights.
    pub position: GeoPosition,
    pub moment: Moment,
}

/// All that was read from a table's sound rows.
pub struct Measured<'a> {
    pub table: &'a Table,
    pub plan: &'a Plan,
    /// There is at least one.
    pub records: Vec<Record<'a>>,
    /// If not, the moments are those of [`Timeline::undated`].
    pub is_dated: bool,
    pub quantities: Vec<Quantity>,
}

impl Measured<'_> {
    /// Each moment once, in order.
    pub fn moments(&self) -> Vec<Moment> {
        let mut moments = Vec::from_iter(self.records.iter().map(|record| record.moment));
        moments.sort_unstable();
        moments.dedup();
        moments
    }

    /// What its heights are above, if it has any.
    pub fn above(&self) -> Option<Above> {
        self.plan.get(Role::Height).map(|_| self.records[0].position.above)
    }
}

pub fn interpret(table: &Table, plan: &Plan) -> Result<TableData, FileError> {
    let mut warnings = plan.warnings(table, []);
    let mut times = Times::new(table, plan)?;
    let records = records(table, plan, &mut times, &mut warnings)?;
    let quantities = quantities::gather(table, plan, &records, &mut warnings);
    if quantities.is_empty() {
        let cause = "has places, but no column of measured numbers. Name one with \
            --column value=HEADING, or give --table sites";
        return Err(FileError::new(table.path(), cause));
    }
    let measured = Measured { table, plan, records, is_dated: times.is_dated(), quantities };
    let is_named = match plan.never_ask {
        true => first_release::is_named(table),
        false => {
            plan.get(Role::Height).is_none()
                && plan.get(Role::Name).or(plan.get(Role::Code)).is_some()
        }
    };
    if !is_named && let Some(file) = grid::of_rows(&measured, &mut warnings)? {
        return Ok(TableData::Grid(file));
    }
    if !is_named && let Some(series) = points::of_rows(&measured)? {
        return Ok(TableData::Points { series, warnings });
    }
    Ok(TableData::Stations { series: stations(&measured, &mut warnings)?, warnings })
}

fn records<'a>(
    table: &'a Table,
    plan: &'a Plan,
    times: &mut Times<'a>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Record<'a>>, FileError> {
    let (mut skipped, mut sound) = (Tally::default(), Vec::new());
    let mut first_above = None;
    for (row, place) in table.rows.iter().zip(Places::of(table, plan)) {
        let mut read = || -> Result<_, Fault> {
            let mut position = place.clone()?;
            if let Some(bound) = plan.get(Role::Height) {
                let lack = || table.cell_fault(row, bound.column, "gives no height");
                (position.height_m, position.above) =
                    places::height(table, plan, row)?.ok_or_else(lack)?;
                // A grid's lowest level may be under the ground.
                GeoPosition { above: Above::SeaLevel, ..position }.validate().or_else(
                    |invalid| {
                        if plan.never_ask { Ok(()) } else { Err(row.fault(invalid)) }
                    },
                )?;
                if *first_above.get_or_insert(position.above) != position.above {
                    return Err(table.cell_fault(
                        row,
                        bound.column,
                        "is not above what the first height is",
                    ));
                }
            }
            Ok((row, position, times.of(row, &position)?))
        };
        match read() {
            Ok(record) => sound.push(record),
            Err(fault) => skipped.add(|| fault),
        }
    }
    warnings.extend(skipped.skipped_rows(table)?);
    warnings.extend(times.warning());
    let step_of = |when: &When| if let When::Step(step) = when { Some(*step) } else { None };
    let mut steps = Vec::from_iter(sound.iter().filter_map(|(_, _, when)| step_of(when)));
    steps.sort_by(f64::total_cmp);
    steps.dedup();
    let timeline = Timeline::undated(steps.len());
    let record = |(row, position, when)| {
        let moment = match when {
            When::At(moment) => moment,
            When::Step(step) => timeline.moments()[steps.partition_point(|other| *other < step)],
        };
        Record { row, position, moment }
    };
    Ok(sound.into_iter().map(record).collect())
}

/// Each station with no readings yet, and the index of each record's.
fn identify(measured: &Measured) -> (Vec<Station>, Vec<usize>) {
    let Measured { table, plan, records, .. } = measured;
    let mut codes = Vec::from_iter(plan.all(Role::Code).map(|bound| bound.column));
    // An instrument's number follows its site's.
    codes.sort_by_key(|column| (table.headings[*column].has("poc"), &table.headings[*column].text));
    let (mut known, mut stations) = (HashMap::new(), Vec::new());
    let index_of = |record: &Record| {
        let GeoPosition { lat, lon, .. } = record.position;
        let code = Vec::from_iter(codes.iter().map(|column| record.row.text(*column))).join(" ");
        let identity =
            (plan.text(record.row, Role::Name).to_owned(), code, [lat, lon].map(f64::to_bits));
        *known.entry(identity).or_insert_with_key(|(name, code, _)| {
            let given = [name, code].into_iter().find(|text| !text.trim().is_empty()).cloned();
            let name = given.unwrap_or_else(|| format!("{lat}, {lon}"));
            stations.push(Station::new(
                &name,
                GeoPosition::above_ground(lat, lon, 0.0),
                Vec::new(),
            ));
            stations.len() - 1
        })
    };
    let indices = records.iter().map(index_of).collect();
    (stations, indices)
}

fn stations(
    measured: &Measured,
    warnings: &mut Vec<String>,
) -> Result<Vec<StationSeries>, FileError> {
    let (all, station_of) = identify(measured);
    let (mut series, mut repeats) = (Vec::new(), Tally::default());
    let mut clashes = Vec::new();
    for quantity in &measured.quantities {
        let moment_of = |index: usize| measured.records[index].moment;
        let mut values = quantity.values.clone();
        values.sort_by_key(|(index, _)| (station_of[*index], moment_of(*index)));
        let mut stations = Vec::new();
        for of_station in values.chunk_by(|a, b| station_of[a.0] == station_of[b.0]) {
            let mut readings = Vec::new();
            for at_once in of_station.chunk_by(|a, b| moment_of(a.0) == moment_of(b.0)) {
                let given = || at_once.iter().filter(|(_, value)| !value.is_nan());
                let (index, value) = *given().next_back().unwrap_or(&at_once[0]);
                if let Some((other, _)) = given().find(|(_, other)| *other != value) {
                    clashes.push([index, *other].map(|index| measured.records[index].row));
                    let cause = format!(
                        "gives `{}` another value for one station and time, and the last is shown",
                        quantity.name
                    );
                    repeats.add(|| measured.records[index].row.fault(cause));
                }
                readings.push((moment_of(index), value));
            }
            let station = &all[station_of[of_station[0].0]];
            stations.push(Station::new(&station.name, station.position, readings));
        }
        let dated = StationSeries::new(&quantity.name, &quantity.units, stations)
            .map_err(|invalid| FileError::new(measured.table.path(), invalid))?;
        series.push(if measured.is_dated { dated } else { dated.undated() });
    }
    let warning = repeats.warning(measured.table, "Repeated readings");
    warnings.extend(warning.map(|warning| warning + &remedy(measured, &clashes)));
    Ok(series)
}

/// Names the unused columns in which most of these pairs of rows differ, if there are any.
fn remedy(measured: &Measured, clashes: &[[&Row; 2]]) -> String {
    let Measured { table, plan, .. } = measured;
    let tells_apart = |column: &usize| {
        let differing = clashes.iter().filter(|[a, b]| a.text(*column) != b.text(*column));
        plan.bindings.iter().all(|bound| bound.column != *column)
            && 2 * differing.count() > clashes.len()
    };
    let columns = (0..table.headings.len()).filter(tells_apart).take(4);
    let headings = Vec::from_iter(columns.map(|column| table.headings[column].text.as_str()));
    let Some(first) = headings.first() else { return String::new() };
    let [parameter, code] =
        ["parameter", "code"].map(|role| flag("column", format!("{role}={first}")));
    format!(
        ". They differ under `{}`. Give {parameter} for a field of each, or {code} for a station of each",
        headings.join("`, `")
    )
}

//! Files that were once misread or refused.

use bevy_tropo::coverage::{Pattern, RadioPreset};
use bevy_tropo::formats::sites;
use bevy_tropo::formats::table::{self, Mapping};
use bevy_tropo::geo::Above;

use super::{assert_first, case, network_in, network_with, sites_in};
use crate::support::program::assert_mentions;

#[test]
fn each_list_gives_its_first_site() {
    let summit = |frequency_mhz, eirp_dbm| [44.2706, -71.3033, 30.0, frequency_mhz, eirp_dbm];
    let television = [44.3528, -71.7369, 744.2, 527.0, 80.306];
    for (name, expected) in [
        ("site-height.csv", [44.45, -71.57, 30.0, 98.1, 62.15]),
        ("client-columns.csv", [44.45, -71.57, 30.0, 5800.0, 26.99 + 16.0]),
        ("link-list.csv", [44.5, -71.6, 30.0, 450.0, 43.98]),
        ("west-heading.csv", summit(450.0, 43.98)),
        ("dms-cols.csv", summit(94.9, 43.98)),
        ("fcc-packed-dms.csv", television),
        ("fcc-west-positive.csv", television),
        ("blank-row.csv", summit(146.655, 52.15)),
        ("emergency-power.csv", summit(146.655, 52.15)),
        ("nofreq.csv", [44.1, -71.2, 30.0, 450.0, 43.98]),
        ("french.csv", [45.772, 2.964, 12.0, 145.5, 40.0]),
        ("spanish.csv", [28.272, -16.642, 12.0, 145.5, 40.0]),
        ("xy.csv", summit(450.0, 43.98)),
        ("wkt.csv", summit(450.0, 43.98)),
        ("utm.csv", summit(450.0, 43.98)),
        ("sites.xlsx", summit(450.0, 43.98)),
    ] {
        println!("{name}");
        let sites = sites_in(&case(name));
        assert_first(&sites, expected);
        assert_eq!(sites.emitters[0].2.above == Above::SeaLevel, name.starts_with("fcc"));
    }
    assert_eq!(sites_in(&case("site-height.csv")).warnings, [""; 0]);
}

#[test]
fn an_aimed_antenna_has_a_beam_as_narrow_as_its_gain() {
    let sites = sites_in(&case("azimuth-only.csv"));
    let emitter = &sites.emitters[0].1;
    assert_eq!(emitter.antenna.pattern, Pattern::sector(12.5, 12.5));
    assert_eq!(
        [320.0, 140.0].map(|azimuth| emitter.gains_dbi()(azimuth, 0.0).round()),
        [23.0, -2.0]
    );
    assert_mentions(sites.warnings.concat(), &["as narrow as its gain implies"]);
}

#[test]
fn no_row_vanishes_silently() {
    let names =
        |name: &str| Vec::from_iter(sites_in(&case(name)).emitters.into_iter().map(|site| site.0));
    assert_eq!(names("hash-name.csv"), ["#1 Tower", "#2 Tower", "C"]);
    assert_eq!(names("open-quote.csv"), ["A", "B", "C", "D"]);
    assert_mentions(sites_in(&case("open-quote.csv")).warnings.concat(), &[".csv:2:", "quote"]);
    assert_eq!(names("blank-row.csv"), ["AA1AAA"]);
    assert_mentions(
        sites_in(&case("blank-row.csv")).warnings.concat(),
        &[".csv:3:", "1 of 2 rows"],
    );
    let network = network_in(&case("no-place.csv"));
    assert_eq!(network.series[0].stations().len(), 2);
    assert_mentions(network.warnings, &[".csv:3:", "1 of 3 rows"]);
}

#[test]
fn bare_places_take_the_preset_and_without_one_say_so() {
    let lora = &RadioPreset::all()[0];
    for name in ["plain-nodes.csv", "pins.kml", "nodes.geojson"] {
        assert_mentions(sites_in(&case(name)).warnings.concat(), &["450 MHz", "--preset"]);
        let sites = sites::read_with(&case(name), &Mapping::default(), Some(lora)).unwrap();
        let (site, emitter, at) = &sites.emitters[0];
        assert_eq!((site.as_str(), emitter), ("Ridge", &lora.emitter));
        assert_eq!([at.lat, at.lon, at.height_m], [44.45, -71.57, lora.height_m]);
        assert_eq!(sites.warnings, [""; 0]);
    }
    // A radiated power is kept, whatever gain and loss the preset brings.
    let sites = sites::read_with(&case("emergency-power.csv"), &Mapping::default(), Some(lora));
    assert_first(&sites.unwrap(), [44.2706, -71.3033, lora.height_m, 146.655, 52.15]);
}

#[test]
fn each_network_opens_on_what_it_measured() {
    for (name, field, first) in [
        ("sampling-freq.csv", ("pm25", "ug/m3"), "2024-07-01T00:00 12"),
        (
            "epa-ozone.csv",
            ("Daily Max 8-hour Ozone Concentration", "ppm"),
            "2019-01-01T00:00 0.031",
        ),
        ("hour-in-heading.csv", ("PM2.5 24-hour", "ug/m3"), "2024-07-01T00:00 35"),
        ("mostly-lod.csv", ("benzene", "ppb"), "2024-07-01T00:00 35"),
        ("serials.csv", ("o3", "ppb"), "2024-07-01T12:00 35"),
        ("epoch-nov2023.csv", ("o3", "ppb"), "2023-11-26T15:00 35"),
        ("aqs_daily_44201.csv", ("Ozone", "ppm"), "2026-07-14T00:00 0.04"),
        ("HourlyAQObs_2026071418.dat", ("PM25", "µg/m³"), "2026-07-14T18:00 10.5"),
        (
            "aqs_hourly_88101.zip",
            ("PM2.5 - Local Conditions", "Micrograms/cubic meter (LC)"),
            "2026-07-14T12:00 10",
        ),
    ] {
        let network = network_in(&case(name));
        assert_eq!((network.fields()[0], network.readings()[0].as_str()), (field, first), "{name}");
    }
    assert_eq!(network_in(&case("hemisphere-stations.csv")).place(), [-33.45, -70.66]);
    assert_eq!(network_in(&case("hour-in-heading.csv")).series.len(), 5);
    let airnow = network_in(&case("HourlyAQObs_2026071418.dat"));
    assert_eq!((airnow.fields()[1], airnow.warnings.as_str()), (("OZONE", "ppb"), ""));
    let benzene = network_in(&case("mostly-lod.csv"));
    assert_eq!(benzene.series[0].stations()[1].readings[0].1, 0.25);
    assert_mentions(benzene.warnings, &["`<0.5`", "half"]);
}

#[test]
fn split_and_foreign_dates_make_steps() {
    let hours = network_in(&case("date-hour.csv")).readings();
    assert_eq!([&hours[0], &hours[3]], ["2024-07-01T00:00 30", "2024-07-01T03:00 60"]);
    assert_eq!(
        network_in(&case("german-stations.csv")).readings(),
        ["2024-07-01T00:00 80", "2024-07-02T00:00 120", "2024-07-03T00:00 60"]
    );
}

#[test]
fn a_resolved_mapping_survives_saving_and_resolves_to_itself() {
    let files = std::fs::read_dir(case("")).unwrap().map(|entry| entry.unwrap().path());
    let mut count = 0;
    for path in files {
        let first = table::preview(&path, &Mapping::default()).unwrap();
        let saved: Mapping = ron::from_str(&ron::to_string(&first.mapping).unwrap()).unwrap();
        let mut typed = saved.clone();
        typed.columns =
            saved.columns.iter().map(|column| column.to_string().parse().unwrap()).collect();
        for again in [saved, typed].map(|mapping| table::preview(&path, &mapping).unwrap()) {
            assert_eq!(
                (&again.mapping, &again.unused),
                (&first.mapping, &first.unused),
                "{path:?}"
            );
            assert_eq!(again.questions, []);
        }
        count += 1;
    }
    assert!(count > 30);
}

#[test]
fn a_version_1_scene_finds_the_fields_that_it_knew() {
    let mut mapping = Mapping::default();
    mapping.never_ask = true;
    for (name, known) in [
        ("mostly-lod.csv", &["temp"][..]),
        ("nofreq.csv", &["power"]),
        ("aqs_daily_44201.csv", &["Ozone", "Arithmetic Mean", "1st Max Value"]),
        ("HourlyAQObs_2026071418.dat", &["OZONE_Measured", "PM10_Measured"]),
    ] {
        let network = network_with(&case(name), &mapping);
        let names = Vec::from_iter(network.fields().into_iter().map(|field| field.0));
        assert_eq!(&names[..known.len()], known, "{name}");
    }
}

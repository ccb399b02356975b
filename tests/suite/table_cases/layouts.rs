//! The layouts of downloads, and the notations of places and times. The values are invented.

use bevy_tropo::coverage::Pattern;
use bevy_tropo::formats::FileKind;
use bevy_tropo::formats::sites::Sites;
use bevy_tropo::formats::table::{self, Mapping};

use super::{Network, assert_first, network_in, network_with, sites_in};
use crate::support::program::{Desk, assert_mentions};

fn sites(text: &str) -> Sites {
    println!("{text}");
    sites_in(&Desk::new().write("a.txt", text))
}

fn network(text: &str) -> Network {
    println!("{text}");
    network_in(&Desk::new().write("a.txt", text))
}

#[test]
fn a_place_is_the_same_in_every_notation() {
    for (headings, cells) in [
        ("Lat D,Lat M,Lat S,N/S,Lon D,Lon M,Lon S,E/W", "33,27,0,S,70,39,36,W"),
        ("lat_deg,lat_min,lon_deg,lon_min", "-33,27,-70,39.6"),
        ("lat,lon", "332700S,0703936W"),
        ("lat,NS,lon,EW", "3327.000,S,07039.600,W"),
        ("lat,lon", "33-27-00.0S,070-39-36.0W"),
        ("lat,lon", "33d27m0sS,70d39m36s West"),
        ("Latitud,Longitud", "33°27'S,70°39'36''O"),
        ("lat_south,Longitude (°W)", "33.45,70.66"),
        ("Latitude (S),Longitude (W)", "-33.45,-70.66"),
        ("latitudeI,longitudeI", "-334500000,-706600000"),
        ("coordinates", "\"-33.45, -70.66\""),
        ("lon/lat", "-70.66 -33.45"),
        ("the_geom", "POINT Z (-70.66 -33.45 0)"),
        // By pyproj.
        ("easting,northing,zone", "345713.2,6297592.0,19H"),
        ("x,y,epsg", "345713.2,6297592.0,32719"),
        ("X (EPSG:32719),Y (EPSG:32719)", "345713.2,6297592.0"),
    ] {
        let found = sites(&format!("name,{headings},MHz\nA,{cells},145\n"));
        assert_first(&found, [-33.45, -70.66, 30.0, 145.0, 43.98]);
    }
    assert_first(
        &sites("Call,QRG,Locator\nDB0X,145.6,JN58td\n"),
        [48.1458, 11.625, 30.0, 145.6, 43.98],
    );
}

#[test]
fn a_time_is_the_same_in_every_notation() {
    for (headings, cells) in [
        ("year,month,day,hour,minute", "2024,7,1,15,0"),
        ("Jahr,Monat,Tag,Stunde", "2024,Juli,1,15"),
        ("year,doy,hour", "2024,183,15"),
        ("MESS_DATUM", "2024070115"),
        ("date,time", "20240701,1500"),
        ("date,time", "45474,0.625"),
        ("date,hour", "2024-07-01 00:00:00,15:00-16:00"),
        ("ts", "1719846000000"),
        ("Date,Heure,Commune", "01/07/2024,15h00,Lyon"),
        ("fecha", "1 de julio de 2024 15:00"),
        ("when", "\"Mon, 01 Jul 2024 11:00:00 EDT\""),
        ("Time (CST)", "2024-07-01 09:00"),
        ("local time,timezone", "2024-07-01 11:00,America/New_York"),
        ("date_local,time_local,date_gmt,time_gmt", "2024-07-01,10:00,2024-07-01,15:00"),
        ("start date,end date,date installed", "2024-07-01 15:00,2024-07-01 16:00,2020-01-01"),
    ] {
        let found = network(&format!("station,lat,lon,{headings},no2\nA,44.1,-71.2,{cells},5\n"));
        assert_eq!((found.readings(), found.series.len()), (vec!["2024-07-01T15:00 5".into()], 1));
    }
}

#[test]
fn a_named_zone_follows_its_clocks_through_the_repeated_hour() {
    let rows = [(1, 1), (2, 2), (2, 3), (3, 4)]
        .map(|(hour, no2)| format!("A,48.8,2.3,2024-10-27 0{hour}:00,{no2}\n"));
    let desk = Desk::new();
    let path = desk.write("a.csv", format!("station,lat,lon,time,no2\n{}", rows.concat()));
    let mut mapping = Mapping::default();
    mapping.time_zone = Some("Europe/Paris".into());
    let found = network_with(&path, &mapping);
    let expected =
        ["2024-10-26T23:00 1", "2024-10-27T00:00 2", "2024-10-27T01:00 3", "2024-10-27T02:00 4"];
    assert_eq!(
        (found.readings(), found.warnings.as_str()),
        (expected.map(String::from).into(), "")
    );
    assert_mentions(network_in(&path).warnings, &["--time-zone", "another value"]);
    mapping.time_zone = Some("Mars/Olympus".into());
    assert_mentions(table::preview(&path, &mapping).unwrap_err(), &["Mars/Olympus", "-05:00"]);
}

#[test]
fn air_quality_downloads_open_on_their_pollutant() {
    for (text, field, reading) in [
        (
            "05/08/19|990000001|Hill|OZONE-8HR|PPB|31|8|Agency|29|0|44.1|-71.2|840990000001\n",
            ("OZONE-8HR", "ppb"),
            "2019-05-08T00:00 31",
        ),
        (
            "44.1,-71.2,2024-07-01T12:00,PM2.5,8.1,UG/M3,45,1,Hill,Agency,990000001,840990000001\n",
            ("PM2.5", "µg/m³"),
            "2024-07-01T12:00 8.1",
        ),
        (
            "location_id,sensors_id,location,datetime,lat,lon,parameter,units,value\n\
            7,21,Hill,2023-01-01T08:00:00+07:00,44.1,-71.2,pm25,µg/m³,71\n",
            ("pm25", "µg/m³"),
            "2023-01-01T01:00 71",
        ),
        (
            "time_stamp,sensor_index,latitude,longitude,altitude,rssi,humidity,pm2.5_atm\n\
            1701010800,131,44.1,-71.2,900,-60,40,12.5\n",
            ("pm2.5_atm", "µg/m³"),
            "2023-11-26T15:00 12.5",
        ),
        (
            "pollutant,samplingpoint_x,samplingpoint_y,coordsys,station_name,value_datetime_begin,\
            value_datetime_end,value_numeric,value_validity,station_altitude,value_unit\n\
            SO2,-71.2,44.1,EPSG:4979,Hill,2019-11-10 23:00:00+01:00,2019-11-11 00:00:00+01:00,0,-1,25,ug/m3\n",
            ("SO2", "ug/m3"),
            "2019-11-10T22:00 NaN",
        ),
        (
            "station,lat,lon,date,temp,PM2.5\nA,44.1,-71.2,2024-07-01,21.5 °C,12 µg/m³\n",
            ("PM2.5", "µg/m³"),
            "2024-07-01T00:00 12",
        ),
    ] {
        let found = network(text);
        assert_eq!((found.fields()[0], found.readings()[0].as_str()), (field, reading));
        assert_eq!(found.place(), [44.1, -71.2]);
    }
}

#[test]
fn radio_directories_give_their_transmitters() {
    let at = |height_m, frequency_mhz, eirp_dbm| [44.1, -71.2, height_m, frequency_mhz, eirp_dbm];
    for (text, expected) in [
        (
            "|WAAA |92.5  MHz |FM |223 |ND |H |C |- |LIC |TOWN |NH |US |BLH-1 |10.  kW |10.  kW |315.0 |315.0 \
            |1 |N |44 |6 |0.0 |W |71 |12 |0.0 |OWNER | 0.00 km | 0.00 mi | 0.00 deg |593.  m|593.0 m|- |\n",
            at(593.0, 92.5, 72.15),
        ),
        (
            "site,network,lat,lon,alt,frq,txw,rxh,rxg,txg,txl\nA,Net,44.1,-71.2,12,868,1,2,3,8,1\n",
            at(12.0, 868.0, 37.0),
        ),
        (
            "Input Freq,Output Freq,Offset,Uplink Tone,Location,lat,long,Call\n145.0,145.6,-0.6,79.7,Town,44.1,-71.2,AA1AAA\n",
            at(30.0, 145.6, 43.98),
        ),
        (
            "╒═══╤═══╕\n│ N │ User │ Hardware │ Latitude │ Longitude │ Altitude │ Battery │ SNR │ Channel │\n\
            ╞═══╪═══╡\n│ 1 │ Ridge │ TBEAM │ 44.1000° │ -71.2000° │ 600 m │ 90% │ 6.50 dB │ 0 │\n╘═══╧═══╛\n",
            at(30.0, 450.0, 43.98),
        ),
        (
            "Standort;Breitengrad;Längengrad;Höhe ü. NN (m);Antennenhöhe (m);Sendefrequenz (MHz);\
            Sendeleistung (W);Antennengewinn (dBi)\nA;44,100;-71,200;962;12;145,725;10;3\n",
            at(12.0, 145.725, 43.0),
        ),
        (
            "name,lat,lon,height,frequency,power,gain\nA,44.1,-71.2,100 ft,2.4 GHz,27 dBm,6 dBd\n",
            at(30.48, 2400.0, 35.15),
        ),
    ] {
        assert_first(&sites(text), expected);
    }
    let sector = sites(
        "Site ID,Latitude,Longitude,Ground Elevation (ft),Tower Height (ft),Rad Center (ft),Azimuth,\
        Mechanical Tilt,Electrical Tilt,Band (MHz),Tx Power (dBm),Antenna Gain (dBi),Cable Loss (dB),\
        Connector loss (dB),H-BW,V-BW\nS1,44.1,-71.2,900,200,100,120,2,4,1900,43,17,2,0.5,65,7\n",
    );
    assert_first(&sector, at(30.48, 1900.0, 57.5));
    let antenna = &sector.emitters[0].1.antenna;
    assert_eq!(
        (&antenna.pattern, antenna.azimuth_deg, antenna.downtilt_deg),
        (&Pattern::sector(65.0, 7.0), 120.0, 6.0)
    );
}

#[test]
fn a_survey_is_measured_at_the_receiver() {
    for text in [
        "latitude,longitude,received_power\n44.1,-71.2,-88\n",
        "sender name,sender lat,sender long,rx lat,rx long,rx elevation,distance,rx snr\nRidge,44.45,-71.57,44.1,-71.2,265,4310,-88\n",
        "TxLat,TxLon,RxLat,RxLon,h_rx__meter,f__mhz,L_meas__db\n44.45,-71.57,44.1,-71.2,3,3500,-88\n",
    ] {
        let found = network(text);
        assert_eq!(
            (found.place(), found.series[0].stations()[0].readings[0].1),
            ([44.1, -71.2], -88.0)
        );
    }
}

#[test]
fn a_node_with_no_fix_is_not_put_in_the_atlantic() {
    let found = sites("name,lat,lon\nA,44.1,-71.2\nB,0,0\n");
    assert_eq!(found.emitters.len(), 1);
    assert_mentions(found.warnings.concat(), &[":3:", "0, 0"]);
}

#[test]
fn the_limit_on_title_lines_is_named() {
    let desk = Desk::new();
    let titled = |title: &str, count| format!("{}lat,lon,o3\n1,2,3\n", title.repeat(count));
    assert_eq!(network(&titled("A title, with latitude, longitude\n", 100)).place(), [1.0, 2.0]);
    for title in ["A title\n", "A title, with a comma\n"] {
        assert_mentions(
            table::read(&desk.write("a.csv", titled(title, 101))).unwrap_err(),
            &["100 lines"],
        );
    }
    let unnamed = desk.write("a.txt", titled("A title\n", 101));
    assert_mentions(FileKind::of(&unnamed).unwrap_err(), &["100 lines"]);
}

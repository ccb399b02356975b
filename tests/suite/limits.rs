//! Inputs beyond the limits are refused by a process that has little memory and little time.

use std::io::Write;
use std::process::Command;

use crate::support::program::{Desk, assert_mentions, refusal_of};

const CAPS: &str = "ulimit -d 400000 && ulimit -t 20 && exec \"$0\" \"$@\"";

fn capped_refusal(desk: &Desk, arguments: &[&str]) -> String {
    let mut command = Command::new("sh");
    command.args(["-c", CAPS, env!("CARGO_BIN_EXE_tropo")]).args(arguments);
    refusal_of(command.current_dir(desk.path("")).env("RAYON_NUM_THREADS", "2"))
}

/// It unpacks to `start`, and then 2.2 GB of zeros.
fn bomb(start: &[u8]) -> Vec<u8> {
    let packed = |bytes: &[u8]| {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
        packer.write_all(bytes).and_then(|()| packer.finish()).unwrap()
    };
    [packed(start), packed(&vec![0; 1 << 22]).repeat(530)].concat()
}

#[test]
fn a_scene_that_asks_too_much_is_refused() {
    let (desk, radio) = (Desk::new(), "(position: (lat: 1, lon: 1)),");
    let cases = [
        (format!("radio: (emitters: [{}])", radio.repeat(10_001)), "at most 10000"),
        (
            format!("radio: (cells: (east: 16000, north: 16000, up: 500), emitters: [{radio}])"),
            "268,435,456",
        ),
        (format!("radio: (cells: (east: 4000000000), emitters: [{radio}])"), "16384"),
        (format!("terrain: [{}]", "Noise((samples: 4097)),".repeat(100)), "invented"),
        (format!("terrain: [{}]", "Sea,".repeat(5000)), "4096"),
        (format!("layers: [{}]", "(supercell: ()),".repeat(50)), "invented"),
        (format!("layers: [{}]", "(files: [\"a\"]),".repeat(300)), "256"),
        (
            format!("layers: [(town: (), transfer: (opacity: [{}]))]", "(0.5, 1),".repeat(5000)),
            "1024",
        ),
        (format!("tour: {}", "[".repeat(100_000)), "a.ron:1"),
    ];
    for (fields, cause) in cases {
        desk.write("a.ron", format!("Scene({fields})"));
        assert_mentions(capped_refusal(&desk, &["info", "a.ron"]), &["a.ron", cause]);
    }
    assert_mentions(
        capped_refusal(&desk, &["render", "-o", "a.png", "--size=100000x100000"]),
        &["8192"],
    );
}

#[test]
fn a_file_that_is_too_long_is_not_read() {
    let desk = Desk::new();
    let table = "lat,lon,ozone\n".to_owned() + &"1,2,3\n".repeat(20_000);
    for (name, start) in [
        ("a.ron", "Scene("),
        ("a.csv", &table),
        ("a.gpx", "<gpx>"),
        ("a.msi", "NAME a"),
        ("a.qth", "a"),
        ("a.tif", "II*\0"),
        ("KTLX", "AR2V0006."),
    ] {
        std::fs::File::options()
            .write(true)
            .open(desk.write(name, start))
            .unwrap()
            .set_len(5 << 30)
            .unwrap();
        assert_mentions(capped_refusal(&desk, &["info", name]), &[name, "is larger than"]);
    }
}

#[test]
fn an_archive_that_unpacks_too_far_is_refused() {
    let desk = Desk::new();
    for (name, start) in [
        ("a.gpx.gz", &b"<gpx>"[..]),
        ("N44W072.hgt.gz", b"\0"),
        ("a.tif.gz", b"II*\0"),
        ("KTLX.gz", b"AR2V0006."),
    ] {
        desk.write(name, bomb(start));
        assert_mentions(capped_refusal(&desk, &["info", name]), &[name, "unpacks to more than"]);
    }
}

#[test]
fn a_header_that_promises_too_much_is_refused() {
    let desk = Desk::new();
    let mut png = Vec::new();
    image::RgbImage::new(1, 1)
        .write_to(&mut std::io::Cursor::new(&mut png), image::ImageFormat::Png)
        .unwrap();
    png[16..24].copy_from_slice([60_000u32; 2].map(u32::to_be_bytes).as_flattened());
    let mut checksum = flate2::Crc::new();
    checksum.update(&png[12..29]);
    png[29..33].copy_from_slice(&checksum.sum().to_be_bytes());
    desk.write("a.pgw", "0.0001\n0\n0\n-0.0001\n10\n50\n");

    let mut netcdf = std::fs::read(
        crate::support::netcdf::Draft::plain("hours since 2020-01-01")
            .variable("o3", "time z lat lon", "", |_| 1.0)
            .write(&desk, "a.nc"),
    )
    .unwrap();
    let lat = netcdf.windows(4).position(|window| window == b"lat\0").unwrap();
    netcdf[lat + 4..lat + 8].copy_from_slice(&2_000_000_000u32.to_be_bytes());
    let files = [
        ("a.png", png),
        ("a.nc", netcdf),
        (
            "a.asc",
            b"ncols 900000\nnrows 900000\nxllcorner 0\nyllcorner 0\ncellsize 0.00001\n1 2".into(),
        ),
        ("a.gpx", "<gpx>".repeat(100_000).into()),
        ("a.msi", b"HORIZONTAL 4000000000\n0 0\n".into()),
    ];
    for (name, bytes) in files {
        desk.write(name, bytes);
        assert_mentions(capped_refusal(&desk, &["info", name]), &[name]);
    }
}

#[test]
fn a_full_disk_leaves_the_old_export_whole() {
    let desk = Desk::new();
    desk.write("scene.ron", crate::support::program::SMALL_SCENE);
    for name in ["a.nc", "a.tif", "a.csv", "a.kmz", "a.png", "a.geojson"] {
        desk.write(name, "old");
        let mut command = Command::new("sh");
        command.args([
            "-c",
            "trap '' XFSZ; ulimit -f 2 && exec \"$0\" \"$@\"",
            env!("CARGO_BIN_EXE_tropo"),
        ]);
        command.args(["coverage", "scene.ron", "-o", name]).current_dir(desk.path(""));
        assert_mentions(refusal_of(&mut command), &[name, "cannot be written"]);
        assert_eq!(std::fs::read(desk.path(name)).unwrap(), b"old");
    }
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 7);
}

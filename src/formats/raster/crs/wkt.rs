//! Well-known text. `proj4wkt` translates the projection. What a PROJ string cannot hold, or that
//! library leaves out, is read from the tree: codes, angular and vertical units, and datum shifts.

use std::fmt::{self, Display};

use proj4wkt::parser::{Attribute, Processor};

use super::{Horizontal, Vertical, epsg, parameter, without};

/// The parser recurses. A real system is nested seven or eight deep.
const MAX_DEPTH: usize = 32;
const DEGREE: f64 = std::f64::consts::PI / 180.0;

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] =
    &["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS", "BASEGEOGCRS", "BASEGEODCRS"];
const VERTICAL: &[&str] = &["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];
const WRAPPERS: &[&str] = &["COMPD_CS", "COMPOUNDCRS", "BOUNDCRS", "SOURCECRS"];
const UNITS: &[&str] = &["UNIT", "ANGLEUNIT", "LENGTHUNIT", "SCALEUNIT"];

/// `KEYWORD[values, children]`.
#[derive(Clone, Default)]
struct Node {
    keyword: String,
    /// As written, with their quotes.
    values: Vec<String>,
    children: Vec<Node>,
}

struct TreeBuilder;

impl<'a> Processor<'a> for TreeBuilder {
    type Err = std::io::Error;
    type Output = Node;

    fn process<I>(&self, keyword: &'a str, _: usize, attributes: I) -> std::io::Result<Node>
    where
        I: Iterator<Item = Attribute<'a, Node>>,
    {
        let mut node = Node { keyword: keyword.to_uppercase(), ..Node::default() };
        for attribute in attributes {
            match attribute {
                Attribute::Quoted(text) => node.values.push(format!("\"{text}\"")),
                Attribute::Number(text) | Attribute::Label(text) => node.values.push(text.into()),
                Attribute::Keyword(_, child) => node.children.push(child),
            }
        }
        Ok(node)
    }
}

impl Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self.values.iter().cloned().chain(self.children.iter().map(Node::to_string));
        write!(f, "{}[{}]", self.keyword, Vec::from_iter(parts).join(","))
    }
}

impl Node {
    /// Its children are the systems in a text: ESRI writes the vertical one after the other.
    fn parse(text: &str) -> Option<Self> {
        let mut plain = String::from("ROOT[");
        let (mut depth, mut is_quoted) = (0usize, false);
        let mut length = 0;
        for c in text.chars() {
            is_quoted ^= c == '"';
            match c {
                '[' | '(' if !is_quoted => {
                    depth = Some(depth + 1).filter(|depth| *depth <= MAX_DEPTH)?;
                    plain.push('[');
                }
                ']' | ')' if !is_quoted && depth == 0 => break,
                ']' | ')' if !is_quoted => {
                    depth -= 1;
                    plain.push(']');
                    if depth == 0 {
                        length = plain.len();
                    }
                }
                _ => plain.push(c),
            }
        }
        // Some writers leave a line of their own after the last bracket.
        plain.truncate(length);
        proj4wkt::parser::parse(&(plain + "]"), &TreeBuilder).ok()
    }

    fn is(&self, keywords: &[&str]) -> bool {
        keywords.contains(&self.keyword.as_str())
    }

    fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| child.is(keywords))
    }

    /// The first system of a kind, within any compound or bound ones.
    fn system(&self, keywords: &[&str]) -> Option<&Self> {
        let mut wrappers = self.children.iter().filter(|child| child.is(WRAPPERS));
        self.child(keywords).or_else(|| wrappers.find_map(|wrapper| wrapper.system(keywords)))
    }

    fn text(&self, index: usize) -> &str {
        self.values.get(index).map_or("", |value| value.trim_matches('"'))
    }

    fn number(&self, index: usize) -> Option<f64> {
        self.text(index).parse().ok().filter(|number: &f64| number.is_finite())
    }

    fn epsg_code(&self) -> Option<u32> {
        let mut codes = self.children.iter().filter(|child| child.is(&["AUTHORITY", "ID"]));
        codes.find(|code| code.text(0).eq_ignore_ascii_case("EPSG"))?.text(1).parse().ok()
    }

    /// The size of its unit, or else of its first axis's, in metres or radians.
    fn unit(&self) -> Option<f64> {
        let unit = self.child(UNITS).or_else(|| self.child(&["AXIS"])?.child(UNITS))?;
        // A degree's size is often rounded, and now and then wrong.
        let is_degree = unit.text(0).to_lowercase().starts_with("deg");
        unit.number(1).filter(|size| *size > 0.0).map(|size| if is_degree { DEGREE } else { size })
    }

    fn parameter(&self, name: &str) -> Option<&Self> {
        let mut parameters = self.children.iter().filter(|child| child.is(&["PARAMETER"]));
        parameters.find(|parameter| parameter.text(0).eq_ignore_ascii_case(name))
    }
}

pub fn vertical(text: &str) -> Option<Vertical> {
    let root = Node::parse(text)?;
    let is_down = |axis: &Node| axis.text(1).eq_ignore_ascii_case("down");
    if let Some(system) = root.system(VERTICAL).or_else(|| root.child(PROJECTED)?.child(VERTICAL)) {
        let direction = system.parameter("Direction").and_then(|sign| sign.number(1));
        let is_depth = system.child(&["AXIS"]).is_some_and(is_down) || direction == Some(-1.0);
        return Some(Vertical { unit_m: system.unit()?, is_depth });
    }
    // A system of three dimensions has an axis for its heights.
    let system = root.system(PROJECTED).or_else(|| root.system(GEOGRAPHIC))?;
    let axis = system.children.iter().filter(|child| child.is(&["AXIS"])).nth(2)?;
    Some(Vertical { unit_m: axis.unit()?, is_depth: is_down(axis) })
}

pub fn horizontal(text: &str) -> Result<Horizontal, String> {
    let root = Node::parse(text).ok_or(if text.contains('[') {
        "the coordinate system's well-known text is damaged or cut short"
    } else {
        "the coordinate system is neither an EPSG code, such as EPSG:32647, a PROJ string nor well-known text"
    })?;
    let system = root.system(PROJECTED).or_else(|| root.system(GEOGRAPHIC));
    let system =
        system.ok_or("the coordinate system is a local one, and is not tied to the earth")?;
    if system.child(&["DERIVINGCONVERSION"]).is_some() {
        return Err("the coordinate system has a rotated pole, or is derived from another".into());
    }
    let known = system.epsg_code().and_then(|code| Horizontal::of_code(code).ok());
    let mut horizontal = match known.filter(|known| known.converter().is_ok()) {
        Some(known) => known,
        None => translated(system, &root)?,
    };
    if let Some(unit) = system.unit() {
        if system.is(PROJECTED) {
            // Writers change the unit and leave the code.
            horizontal.set_length_unit(unit);
        } else if (unit.to_degrees() / horizontal.angle_unit_deg - 1.0).abs() > 1e-4 {
            horizontal.angle_unit_deg = unit.to_degrees();
        }
    }
    Ok(horizontal)
}

fn translated(system: &Node, root: &Node) -> Result<Horizontal, String> {
    // Where version 1 cannot spell a system out, as for web maps, GDAL adds the true definition.
    let extension = system.child(&["EXTENSION"]).filter(|extension| extension.text(0) == "PROJ4");
    if let Some(exact) = extension.map(|extension| Horizontal::new(extension.text(1)))
        && exact.converter().is_ok()
    {
        return Ok(exact);
    } else if plain(system.text(0)).ends_with("pseudomercator") {
        return Horizontal::of_code(3857);
    }
    let definition =
        proj4wkt::wkt_to_projstring(&respelt(system).to_string()).map_err(|error| {
            let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
            match conversion.child(&["PROJECTION", "METHOD"]) {
                Some(method) if error.to_string().contains("No projection mapping") => {
                    format!("the projection `{}` is not understood", method.text(0))
                }
                _ => format!("the coordinate system is not understood ({error})"),
            }
        })?;
    let geographic = system.child(GEOGRAPHIC).unwrap_or(system);
    let datum = geographic.child(&["DATUM", "GEODETICDATUM", "TRF"]);
    if let Some(shift) = root.system(&["ABRIDGEDTRANSFORMATION"]).and_then(helmert_terms) {
        return Ok(Horizontal::new(&format!("{} {shift}", without(&definition, &["towgs84"]))));
    } else if datum.is_some_and(|datum| datum.child(&["TOWGS84"]).is_some())
        || parameter(&definition, "R").is_some()
    {
        return Ok(Horizontal::new(&definition));
    }
    let code = geographic.epsg_code().or_else(|| epsg::system_of_datum(datum?.text(0)));
    let is_shift = |terms: &String| Horizontal::new(terms).is_shifted();
    Ok(Horizontal::new(&match code.and_then(epsg::datum_terms).filter(is_shift) {
        Some(terms) => {
            let projection = without(&definition, &["a", "rf", "towgs84"]);
            format!("{projection} {}", without(&terms, &["pm"]))
        }
        None => definition,
    }))
}

/// In lower case, with no spaces or marks.
fn plain(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

/// With the spellings that `proj4wkt` does not know put into ones that it does.
fn respelt(system: &Node) -> Node {
    let mut system = system.clone();
    let lacks_parallel = system.parameter("standard_parallel_1").is_none();
    let Some(method) = system.children.iter_mut().find(|child| child.is(&["PROJECTION"])) else {
        return system;
    };
    let name = match plain(method.text(0)).as_str() {
        "transversemercator" | "transversemercatorcomplex" | "gausskruger" => "Transverse_Mercator",
        "albers" | "albersequalarea" | "albersconicalequalarea" | "albersequalareaconic" => {
            "Albers_Conic_Equal_Area"
        }
        "lambertconformalconic" => "Lambert_Conformal_Conic",
        "mercator" if lacks_parallel => "Mercator_1SP",
        _ => return system,
    };
    method.values = vec![format!("\"{name}\"")];
    system
}

/// A bound system's shift, if it is one of three or seven parameters.
fn helmert_terms(transformation: &Node) -> Option<String> {
    let value = |name: &str| transformation.parameter(name)?.number(1);
    let method = transformation.child(&["METHOD"])?.text(0).to_lowercase();
    // PROJ's rotations are those of the position vector, which turns against the frame.
    let sign = if method.contains("coordinate frame") { -1.0 } else { 1.0 };
    let mut numbers = Vec::new();
    for axis in ["X", "Y", "Z"] {
        numbers.push(value(&format!("{axis}-axis translation"))?);
    }
    for axis in ["X", "Y", "Z"] {
        numbers.push(sign * value(&format!("{axis}-axis rotation")).unwrap_or(0.0));
    }
    // Here the scale is a ratio, and not parts per million.
    numbers.push(value("Scale difference").map_or(0.0, |ratio| (ratio - 1.0) * 1e6));
    Some(format!("+towgs84={}", Vec::from_iter(numbers.iter().map(f64::to_string)).join(",")))
}

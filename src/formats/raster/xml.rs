//! GDAL's small XML documents, as a tree.

use glam::DAffine2;
use quick_xml::events::{BytesStart, Event};

/// Dropping a tree recurses.
const MAX_DEPTH: usize = 64;

#[derive(Default)]
pub struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    text: String,
    pub children: Vec<Element>,
}

fn unescaped(text: &str) -> String {
    quick_xml::escape::unescape(text).map_or_else(|_| text.to_owned(), String::from)
}

impl Element {
    /// The document's root.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut reader = quick_xml::Reader::from_str(text);
        let mut open: Vec<Self> = Vec::new();
        loop {
            let event = reader.read_event().map_err(|error| error.to_string())?;
            let mut content = String::new();
            let mut closed = None;
            match event {
                Event::Start(_) if open.len() == MAX_DEPTH => {
                    return Err(format!("it is nested over {MAX_DEPTH} deep"));
                }
                Event::Start(tag) => open.push(Self::opened_by(&tag)),
                Event::Empty(tag) => closed = Some(Self::opened_by(&tag)),
                Event::End(_) => closed = open.pop(),
                Event::Text(text) => content.push_str(&text),
                Event::CData(text) => content.push_str(&text),
                Event::GeneralRef(name) => content = unescaped(&format!("&{};", &*name)),
                Event::Eof => return Err("it is cut short".to_owned()),
                _ => {}
            }
            match (open.last_mut(), closed) {
                (Some(parent), Some(child)) => parent.children.push(child),
                (Some(parent), None) => parent.text.push_str(&content),
                (None, Some(root)) => return Ok(root),
                (None, None) => {}
            }
        }
    }

    fn opened_by(tag: &BytesStart) -> Self {
        let attributes = tag.attributes().map_while(Result::ok);
        let pairs = attributes.map(|pair| (pair.key.0.to_owned(), unescaped(&pair.value)));
        Self { name: tag.name().0.to_owned(), attributes: pairs.collect(), ..Self::default() }
    }

    /// GDAL minds no letter case in names.
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.is(name))
    }

    pub fn child(&self, name: &'static str) -> Option<&Self> {
        self.all(name).next()
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let (_, value) = self.attributes.iter().find(|(key, _)| key.eq_ignore_ascii_case(name))?;
        Some(value.trim())
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    /// A child's text, unless it is empty.
    pub fn text_of(&self, name: &'static str) -> Option<&str> {
        self.child(name).map(Self::text).filter(|text| !text.is_empty())
    }

    /// A child's number, if there is such a child.
    pub fn number_of(&self, name: &'static str) -> Result<Option<f32>, String> {
        let parse = |text: &str| {
            text.replace(',', ".")
                .parse()
                .map_err(|_| format!("its {name}, `{text}`, is no number"))
        };
        self.text_of(name).map(parse).transpose()
    }

    /// A dataset's six numbers that lead from columns and rows to the map's coordinates.
    pub fn geo_transform(&self) -> Result<Option<DAffine2>, String> {
        let Some(text) = self.text_of("GeoTransform") else { return Ok(None) };
        let numbers: Option<Vec<f64>> =
            text.split(',').map(|number| number.trim().parse().ok()).collect();
        match numbers.as_deref() {
            // GDAL's way to say that there is none.
            Some([0.0, 1.0, 0.0, 0.0, 0.0, 1.0]) => Ok(None),
            Some(&[x, xx, xy, y, yx, yy]) => {
                Ok(Some(DAffine2::from_cols_array(&[xx, yx, xy, yy, x, y])))
            }
            _ => Err("its GeoTransform is not six numbers".to_owned()),
        }
    }
}

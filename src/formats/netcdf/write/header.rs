//! The header of a classic NetCDF file with 64-bit offsets, after which each variable's values follow
//! in order, big-endian. The crates that write NetCDF hold all values in memory.

const DIMENSION_LIST: u32 = 10;
const VARIABLE_LIST: u32 = 11;
const ATTRIBUTE_LIST: u32 = 12;

/// With the format's own codes.
#[derive(Clone, Copy)]
pub enum Kind {
    Byte = 1,
    Char = 2,
    Int = 4,
    Float = 5,
    Double = 6,
}

impl Kind {
    fn bytes(self) -> usize {
        match self {
            Self::Byte | Self::Char => 1,
            Self::Int | Self::Float => 4,
            Self::Double => 8,
        }
    }
}

pub struct Attribute {
    name: &'static str,
    kind: Kind,
    bytes: Vec<u8>,
}

impl Attribute {
    pub fn new(name: &'static str, kind: Kind, big_endian: &[u8]) -> Self {
        Self { name, kind, bytes: big_endian.to_vec() }
    }

    pub fn text(name: &'static str, text: &str) -> Self {
        Self::new(name, Kind::Char, text.as_bytes())
    }
}

pub struct Variable {
    pub name: String,
    pub kind: Kind,
    /// Indices into the header's.
    pub dimensions: Vec<usize>,
    pub attributes: Vec<Attribute>,
}

#[derive(Default)]
pub struct Header {
    pub attributes: Vec<Attribute>,
    /// Each with its length.
    pub dimensions: Vec<(&'static str, usize)>,
    pub variables: Vec<Variable>,
}

impl Header {
    pub fn encode(&self) -> Vec<u8> {
        self.encode_with_values_at(self.encode_with_values_at(0).len() as u64)
    }

    fn encode_with_values_at(&self, mut offset: u64) -> Vec<u8> {
        // There are no records.
        let mut out = Encoder(b"CDF\x02\0\0\0\0".to_vec());
        out.list(DIMENSION_LIST, self.dimensions.len());
        for (name, length) in &self.dimensions {
            out.name(name);
            out.number(*length);
        }
        out.attributes(&self.attributes);
        out.list(VARIABLE_LIST, self.variables.len());
        for variable in &self.variables {
            out.name(&variable.name);
            out.number(variable.dimensions.len());
            variable.dimensions.iter().for_each(|dimension| out.number(*dimension));
            out.attributes(&variable.attributes);
            out.number(variable.kind as usize);
            let lengths = variable.dimensions.iter().map(|index| self.dimensions[*index].1);
            let bytes = (lengths.product::<usize>() * variable.kind.bytes()).next_multiple_of(4);
            out.number(bytes);
            out.0.extend(offset.to_be_bytes());
            offset += bytes as u64;
        }
        out.0
    }
}

struct Encoder(Vec<u8>);

impl Encoder {
    /// A lattice's limits keep every count and size within 32 bits.
    fn number(&mut self, number: usize) {
        self.0.extend((number as u32).to_be_bytes());
    }

    fn padded(&mut self, bytes: &[u8]) {
        self.0.extend(bytes);
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn name(&mut self, name: &str) {
        self.number(name.len());
        self.padded(name.as_bytes());
    }

    fn list(&mut self, tag: u32, count: usize) {
        self.number(if count == 0 { 0 } else { tag as usize });
        self.number(count);
    }

    fn attributes(&mut self, attributes: &[Attribute]) {
        self.list(ATTRIBUTE_LIST, attributes.len());
        for Attribute { name, kind, bytes } in attributes {
            self.name(name);
            self.number(*kind as usize);
            self.number(bytes.len() / kind.bytes());
            self.padded(bytes);
        }
    }
}

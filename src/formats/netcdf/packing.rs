//! From stored numbers to values: CF sections 2.5.1 and 8.1.

use netcdf_reader::{NcAttribute, NcType, NcVariable};

use super::dataset::Described;

pub struct Packing {
    missing: Vec<f64>,
    valid: [f64; 2],
    /// What is added to a negative number that was meant as unsigned.
    wrap: f64,
    scale: f64,
    offset: f64,
}

impl Packing {
    pub fn of(variable: &NcVariable) -> Self {
        let (usual_fill, wrap) = match variable.dtype {
            NcType::Byte => (f64::NAN, 256.0),
            NcType::Short => (-32_767.0, 65_536.0),
            NcType::Int => (-2_147_483_647.0, 4_294_967_296.0),
            NcType::UShort => (65_535.0, 0.0),
            _ => (9.969_209_968_386_869e36, 0.0),
        };
        let wrap = if variable.text("_Unsigned").eq_ignore_ascii_case("true") { wrap } else { 0.0 };
        let mut missing = variable.numbers("missing_value");
        missing.push(variable.number("_FillValue").unwrap_or(usual_fill));
        let [scale, offset] = ["scale_factor", "add_offset"].map(|name| variable.number(name));
        let mut valid = match variable.numbers("valid_range")[..] {
            [least, most] => [least, most],
            _ => [("valid_min", f64::MIN), ("valid_max", f64::MAX)]
                .map(|(name, usual)| variable.number(name).unwrap_or(usual)),
        };
        // Against the conventions, some packed files give the range in unpacked values.
        let is_unpacked = |attribute: &NcAttribute| {
            use netcdf_reader::NcAttrValue::{Doubles, Floats};
            attribute.name.starts_with("valid_")
                && matches!(attribute.value, Floats(_) | Doubles(_))
        };
        let is_integer = !matches!(variable.dtype, NcType::Float | NcType::Double);
        if is_integer && scale.or(offset).is_some() && variable.attributes.iter().any(is_unpacked)
            || wrap > 0.0
        {
            valid = [f64::MIN, f64::MAX];
        }
        if variable.dtype == NcType::Float {
            missing.iter_mut().chain(&mut valid).for_each(|value| *value = (*value as f32).into());
            // The I/O API's mark for a bad value, which no attribute declares.
            missing.push((-9.999e36f32).into());
        }
        Self { missing, valid, wrap, scale: scale.unwrap_or(1.0), offset: offset.unwrap_or(0.0) }
    }

    pub fn unpack(&self, stored: f64) -> f64 {
        if self.missing.contains(&stored) || stored < self.valid[0] || stored > self.valid[1] {
            return f64::NAN;
        }
        (stored + if stored < 0.0 { self.wrap } else { 0.0 }) * self.scale + self.offset
    }
}

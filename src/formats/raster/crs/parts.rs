//! A projection that is spelt out parameter by parameter, as a PROJ string.

pub struct Parts<'a> {
    /// PROJ's name for it.
    pub method: &'a str,
    /// By PROJ's names, in degrees and in the map's own unit.
    pub parameters: Vec<(&'a str, f64)>,
    pub unit_m: f64,
    /// PROJ's terms for the ellipsoid and the datum.
    pub figure: String,
}

impl Parts<'_> {
    pub fn definition(&self) -> String {
        let get = |wanted: &str| {
            self.parameters.iter().find(|(name, _)| *name == wanted).map(|(_, value)| *value)
        };
        let mut all = self.parameters.clone();
        match (self.method, get("lat_0"), get("lat_1")) {
            ("lcc", Some(lat), None) => all.push(("lat_1", lat)),
            ("merc" | "eqc" | "cea", _, Some(lat)) => all.push(("lat_ts", lat)),
            // A polar map is named by the parallel on which it is true.
            ("stere", Some(lat), None) | ("stere", None, Some(lat))
                if lat.abs() > 55.0
                    && lat.abs() < 90.0
                    && get("k_0").is_none_or(|scale| scale == 1.0) =>
            {
                all.retain(|(name, _)| *name != "lat_0");
                all.extend([("lat_0", 90f64.copysign(lat)), ("lat_ts", lat)]);
            }
            (method, ..) if method.starts_with("omerc") => {
                all.retain(|(name, _)| *name != "lon_0");
                all.extend(get("lon_0").map(|lon| ("lonc", lon)));
            }
            _ => {}
        }
        let terms = all.iter().map(|(name, value)| {
            let unit = if ["x_0", "y_0"].contains(name) { self.unit_m } else { 1.0 };
            format!(" +{name}={}", value * unit)
        });
        let terms = String::from_iter(terms);
        format!("+proj={}{terms} +to_meter={} {}", self.method, self.unit_m, self.figure)
    }
}

/// The inverse flattening is 0 for a sphere.
pub fn figure(radius_m: f64, inverse_flattening: f64) -> String {
    if inverse_flattening == 0.0 {
        format!("+R={radius_m}")
    } else {
        format!("+a={radius_m} +rf={inverse_flattening}")
    }
}

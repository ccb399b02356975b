// Reads the profiles that the first stage wrote.
#define_import_path tropo::itm::samples

#import tropo::itm::batch::sample_texel

// Each sample with the next. A software driver calls a long function for each read of a sampled
// texture, while not all hardware can read this format as storage.
#ifdef STORAGE_PROFILES
@group(2) @binding(0) var profiles_m: texture_storage_2d<rg32float, read>;
#else
@group(2) @binding(0) var profiles_m: texture_2d<f32>;
#endif

var<private> profile_start: u32;

fn choose_profile(first_sample: u32) {
    profile_start = first_sample;
}

fn pair_m(sample: u32) -> vec2<f32> {
#ifdef STORAGE_PROFILES
    return textureLoad(profiles_m, sample_texel(profile_start, sample)).xy;
#else
    return textureLoad(profiles_m, sample_texel(profile_start, sample), 0).xy;
#endif
}

fn elevation_m(sample: u32) -> f32 {
    return pair_m(sample).x;
}

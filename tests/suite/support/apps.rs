//! Apps with Tropo's plugins, stepped by hand.

use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy::render::settings::{WgpuLimits, WgpuSettings, WgpuSettingsPriority};
use bevy_tropo::globe::GlobePlugin;
use bevy_tropo::headless::Headless;
use bevy_tropo::inspector::Inspector;
use bevy_tropo::prelude::*;
use bevy_tropo::radio::{CoverageValues, RadioPlugin};

use super::studies::Case;

/// Only there so that a fault is a failure and not a hang.
pub const PATIENCE: Duration = Duration::from_secs(1200);

/// On the real adapter, with nothing drawn over the view.
pub fn gpu_app(settings: WgpuSettings) -> Headless {
    let mut app = Headless::with(settings, |_| ()).unwrap();
    let mut inspector = app.world_mut().resource_mut::<Inspector>();
    inspector.panel = false;
    inspector.markers = false;
    inspector.legend = false;
    app
}

/// No more than WebGPU promises, and 3D textures no longer than `side`.
pub fn modest_gpu(side: u32) -> WgpuSettings {
    let limits = WgpuLimits { max_texture_dimension_3d: side, ..default() };
    WgpuSettings { priority: WgpuSettingsPriority::WebGPU, limits, ..default() }
}

/// A coverage and its emitters as entities, on one backend.
pub struct Live {
    app: Driver,
    pub coverage: Entity,
    pub emitters: Vec<Entity>,
}

enum Driver {
    Plain(App),
    Gpu(Headless),
}

impl Live {
    /// The CPU backend gets an app with no renderer.
    pub fn new(backend: Backend) -> Self {
        if backend == Backend::Gpu {
            return Self::on_gpu(default());
        }
        let mut app = App::new();
        app.add_plugins((MinimalPlugins, GlobePlugin, RadioPlugin));
        Self::on(Driver::Plain(app), backend)
    }

    pub fn on_gpu(settings: WgpuSettings) -> Self {
        Self::in_app(gpu_app(settings), Backend::Gpu)
    }

    pub fn in_app(app: Headless, backend: Backend) -> Self {
        Self::on(Driver::Gpu(app), backend)
    }

    fn on(app: Driver, backend: Backend) -> Self {
        let mut live = Self { app, coverage: Entity::PLACEHOLDER, emitters: Vec::new() };
        live.world().resource_mut::<RadioSettings>().backend = backend;
        live
    }

    pub fn world(&mut self) -> &mut World {
        match &mut self.app {
            Driver::Plain(app) => app.world_mut(),
            Driver::Gpu(app) => app.world_mut(),
        }
    }

    pub fn headless(&mut self) -> &mut Headless {
        let Driver::Gpu(app) = &mut self.app else { panic!("this app has no renderer") };
        app
    }

    /// Replaces whatever was shown before.
    pub fn show(&mut self, case: &Case) {
        let has_assets = matches!(self.app, Driver::Gpu(_));
        let world = self.world();
        let mut shown =
            world.query_filtered::<Entity, Or<(With<Coverage>, With<Emitter>, With<Terrain>)>>();
        for entity in shown.iter(world).collect::<Vec<_>>() {
            world.despawn(entity);
        }
        if has_assets {
            for heightfield in &case.terrain {
                let terrain = Terrain(world.add_asset(heightfield.clone()));
                world.spawn(terrain);
            }
        } else {
            world.insert_resource(Ground::new(case.terrain.iter().cloned().collect()));
        }
        let coverage = world.spawn((case.coverage.clone(), CoverageValues::default())).id();
        self.emitters = world.spawn_batch(case.emitters.clone()).collect();
        self.coverage = coverage;
    }

    pub fn edit<T: Component<Mutability = bevy::ecs::component::Mutable>>(
        &mut self,
        entity: Entity,
        change: impl FnOnce(&mut T),
    ) {
        change(&mut self.world().get_mut::<T>(entity).unwrap());
    }

    pub fn step(&mut self) {
        match &mut self.app {
            Driver::Plain(app) => app.update(),
            Driver::Gpu(app) => app.step().unwrap(),
        }
        std::thread::sleep(Duration::from_millis(2));
    }

    pub fn status(&mut self) -> &CoverageStatus {
        let coverage = self.coverage;
        self.world().get(coverage).unwrap()
    }

    pub fn step_until(&mut self, mut done: impl FnMut(&mut Self) -> bool) {
        let start = Instant::now();
        self.step();
        while !done(self) {
            assert!(start.elapsed() < PATIENCE);
            self.step();
        }
    }

    /// The totals, once they are final.
    pub fn finish(&mut self) -> Grid {
        self.step_until(|live| live.status().is_finished());
        assert_eq!(self.status().problems(), [""; 0]);
        let coverage = self.coverage;
        self.world().get::<CoverageValues>(coverage).unwrap().grid().unwrap().clone()
    }

    pub fn paths_computed(&mut self) -> Vec<u64> {
        let emitters = self.emitters.clone();
        emitters.into_iter().map(|emitter| self.status().paths_computed(emitter)).collect()
    }
}

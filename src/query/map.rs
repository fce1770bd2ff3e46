//! A model on the Web Mercator tile grid.

use super::contour_levels::USUAL_COUNT;
use super::grid_spec::own_size;
use super::options::{Quantity, TileSurface, ZFactor};
use super::pixel_sampler::PixelSampler;
use super::style::Colors;
use super::view::{Channel, View};
use super::{ContourLevels, QueryContext, check_work, relief};
use crate::analysis::contour::{NodeGrid, TracePlan, trace};
use crate::analysis::levels::round_interval;
use crate::analysis::nodata_fill::{PixelBlock, filled};
use crate::analysis::sampler::{Point, Samplers};
use crate::analysis::shading::shade_picture;
use crate::analysis::tin::contours::TinContours;
use crate::analysis::window::Window;
use crate::error::{Error, ErrorKind, Result};
use crate::geo::crs::{Crs, wrap_longitude};
use crate::geo::mercator::{MAX_LATITUDE, MAX_ZOOM, MapTile, TILE_PIXELS, pixel_span};
use crate::geo::rect::Rect;
use crate::io::vector_tile::{self, TileLine};
use crate::io::write::{Pixels, png};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::surface::mesh::Tin;

/// Pixels that contours run on past a tile's edge, so that a client draws no joint there.
const BUFFER_PIXELS: usize = 4;

/// The model has the usual number of contour levels where it is this many pixels across...
const OVERVIEW_PIXELS: f64 = 512.0;
/// ...and this many times more with each zoom, which keeps lines on real terrain about as far apart...
const LEVELS_A_ZOOM: f64 = 1.6;
/// ...within these.
const LEAST_LEVELS: f64 = 4.0;
const MOST_LEVELS: f64 = 400.0;

/// The last zoom that is worth fetching has at least this many pixels between two points of the data,
/// and this many across the model.
const PIXELS_A_POINT: f64 = 4.0;
const LEAST_DETAIL_PIXELS: f64 = 4096.0;

/// A tile with more of a mesh's faces than this has several in each pixel.
const MOST_TILE_FACES: usize = 200_000;

/// The box of a model in degrees is found by sampling, so places this share beyond it are still read.
const BOX_MARGIN: f64 = 0.01;

/// Terrarium stores (height + 32768) · 256 in 24 bits.
const TERRARIUM_ZERO: f64 = 32768.0;
const TERRARIUM_MOST: f64 = 16_777_215.0;

pub(crate) struct Map<'m> {
    /// The model, seen in WGS 84.
    pub view: View<'m>,
    /// The model's extent in degrees.
    bbox: Rect,
    /// Its width and height in pixels at zoom 0.
    span: [f64; 2],
    /// The width of a pixel at zoom 0, in the model's own units.
    own_pixel: f64,
}

impl<'m> QueryContext<'m> {
    pub fn map(self, source: &TileSurface) -> Result<Map<'m>> {
        let view = self.view(Some(Crs::wgs84().name()), source.field.as_deref(), source.fix.as_deref())?;
        let extent = |view: &View| view.coordinates.box_of(&view.model().description().extent);
        let (mut bbox, own_width) = (extent(&view)?, extent(&view.seen_in(None)?)?.width());
        let own_pixel = own_width / pixel_span(bbox)[0];
        if view.minus.is_some() {
            bbox = bbox.shared_with(extent(&view.operands()?[1])?, true).unwrap_or(bbox);
        }
        Ok(Map { view, bbox, span: pixel_span(bbox), own_pixel })
    }
}

impl Map<'_> {
    /// Where there are tiles. TileJSON's bounds may not wrap, so across 180° they go all the way round.
    pub fn bounds(&self) -> Rect {
        self.bbox.unwrapped().within_latitude(MAX_LATITUDE)
    }

    pub fn centre(&self) -> Point {
        [wrap_longitude(self.bbox.centre()[0]), self.bounds().centre()[1]]
    }

    /// The zoom at which the model's longer side is so many pixels.
    fn zoom_for(&self, pixels: f64) -> f64 {
        (pixels / self.span[0].max(self.span[1])).log2()
    }

    pub fn overview_zoom(&self) -> u32 {
        (self.zoom_for(OVERVIEW_PIXELS) as u32).min(MAX_ZOOM)
    }

    pub fn last_zoom(&self) -> Result<u32> {
        let mut zoom = self.zoom_for(LEAST_DETAIL_PIXELS);
        for view in self.view.operands()? {
            let [columns, rows] = own_size(&view)?;
            let [wide, high] = pixel_span(view.coordinates.box_of(&view.model().description().extent)?);
            zoom = zoom.max((PIXELS_A_POINT * columns.max(rows) / wide.max(high)).log2());
        }
        Ok((zoom.ceil() as u32).min(MAX_ZOOM))
    }

    /// A vector tile of contours, which is empty if the tile has no lines.
    pub fn contours(
        &self,
        tile: MapTile,
        levels: &ContourLevels,
        limits: &Limits,
        progress: &Progress,
    ) -> Result<Vec<u8>> {
        // PixelBlock stand on the corners of pixels, so that neighbours find the same vertices on the edge
        // that they share. Rows count downwards here, so the lines come out mirrored.
        let ([left, top], side) = (tile.corner(), TILE_PIXELS + 2 * BUFFER_PIXELS + 1);
        let [low, high] = [0.0, side as f64].map(|end| end - BUFFER_PIXELS as f64 - 0.5);
        let window = Window { bbox: Rect::new(low, low, high, high), width: side, height: side };
        let (range, samplers) =
            (self.view.value_range()?, self.samplers(tile, [left, top], Channel::VALUE, &[], 1.0));
        let levels = self.levels_at(tile.zoom, levels, range, limits)?;
        let (plan, _) = levels.plan(&self.view, &samplers, &window, (range, false), limits)?;
        let samplers = self.samplers(tile, [left, top], Channel::VALUE, plan.levels.values(), 1.0);
        let mut lines = Vec::new();
        if let Some(parts) = self.trace_faces(tile, window.bbox, &plan, progress)? {
            let mut keep = |batch| {
                lines.extend(batch);
                Ok(())
            };
            parts.iter().try_for_each(|part| part.send_lines(|batch| batch, &mut keep, progress))?;
        } else {
            trace(&samplers, &NodeGrid::new(&window), &plan, false, progress, &mut |strips| {
                lines.extend(strips.into_iter().flat_map(|strip| strip.lines));
                plan.check_held(lines.iter().map(|line| line.points.len()).sum())
            })?;
        }
        vector_tile::encode(lines.into_iter().map(|line| TileLine {
            level: plan.levels.values()[line.level],
            major: plan.levels.is_major(line.level),
            points: line.points.iter().rev().map(|at| at.map(|pixels| pixels / TILE_PIXELS as f64)).collect(),
        }))
    }

    /// Traces a mesh on its own faces, in the tile's `pixels`. Far out, pixels are quicker and show as much, but
    /// they would draw lines along a fault.
    fn trace_faces(
        &self,
        tile: MapTile,
        pixels: Rect,
        plan: &TracePlan,
        progress: &Progress,
    ) -> Result<Option<Vec<TinContours>>> {
        let Some(mesh) = self.view.mesh() else { return Ok(None) };
        let [left, top] = tile.corner();
        let [west, east] = [pixels.west, pixels.east].map(|column| tile.longitude(left + column));
        let [north, south] = [pixels.south, pixels.north].map(|row| tile.latitude(top + row));
        let bbox = Rect { west, south, east, north };
        if mesh.faces_near(&self.view.own_box(bbox)?) > MOST_TILE_FACES
            && self.view.model().header.request.faults.is_none()
        {
            return Ok(None);
        }
        let rise = |latitude: f64| latitude.to_radians().tan().asinh();
        let place = |mut tin: Tin| {
            let shares = |[x, y]: Point| {
                [(x - west) / (east - west), (rise(y) - rise(north)) / (rise(south) - rise(north))]
            };
            tin.convert(|at| {
                Some([0, 1].map(|axis| pixels.low()[axis] + shares(at)[axis] * pixels.sides()[axis]))
            });
            Ok(vec![tin])
        };
        self.view.trace_faces(mesh, bbox, plan, true, progress, place).map(Some)
    }

    /// The levels are the same for every tile of a zoom, or their lines would not meet.
    fn levels_at(
        &self,
        zoom: u32,
        asked: &ContourLevels,
        [low, high]: [f64; 2],
        limits: &Limits,
    ) -> Result<ContourLevels> {
        asked.check(limits)?;
        if asked.interval.is_some() || asked.levels.is_some() {
            return Ok(asked.clone());
        }
        let steps = f64::from(zoom.min(self.last_zoom()?)) - self.zoom_for(OVERVIEW_PIXELS);
        let suited = (USUAL_COUNT as f64 * LEVELS_A_ZOOM.powf(steps)).clamp(LEAST_LEVELS, MOST_LEVELS);
        let count =
            asked.count.map_or(suited.min(limits.max_contour_levels as f64 / 2.0), |count| count as f64);
        let interval = round_interval(if high > low { high - low } else { high.abs().max(1.0) } / count);
        Ok(ContourLevels { interval: Some(interval), offset: asked.offset, ..ContourLevels::default() })
    }

    pub fn terrain(&self, tile: MapTile, z_factor: Option<ZFactor>, limits: &Limits) -> Result<Vec<u8>> {
        self.check_picture(tile, Quantity::Value, limits)?;
        let (model, [low, high]) = (self.view.model(), self.view.value_range()?);
        let in_metres = || Ok(model.metres_a_value(self.view.field).unwrap_or(1.0));
        let z_factor =
            z_factor.map_or_else(in_metres, |given| relief::z_factor(model, self.view.field, Some(given)))?;
        let top = (f64::from(tile.zoom) - self.zoom_for(1.0)).ceil().max(0.0) as u32;
        let heights = filled(pixels(tile), top.min(MAX_ZOOM + 8), low.midpoint(high), &mut |nodes| {
            self.sample(tile, nodes, Channel::VALUE)
        })?;
        // The filled ground keeps within the bounds too.
        let field = &self.view.model().header.fields[self.view.field];
        let encode = |&height: &f64| {
            let height = if self.view.minus.is_none() { field.bounded(height) } else { height };
            let units = ((height * z_factor + TERRARIUM_ZERO) * 256.0 + 0.5).clamp(0.0, TERRARIUM_MOST);
            let [_, red, green, blue] = (units as u32).to_be_bytes();
            [red, green, blue]
        };
        png(
            TILE_PIXELS,
            TILE_PIXELS,
            Pixels::Rgb,
            heights.iter().map(encode).collect::<Vec<_>>().as_flattened(),
        )
    }

    pub fn hillshade(&self, tile: MapTile, z_factor: f64, limits: &Limits) -> Result<Vec<u8>> {
        self.check_picture(tile, Quantity::Value, limits)?;
        let shades =
            self.shades(tile, &self.sample(tile, pixels(tile).with_halo(), Channel::VALUE)?, z_factor);
        let greys =
            shades.iter().map(|shade| if shade.is_nan() { [0, 0] } else { [(shade + 0.5) as u8, 255] });
        png(TILE_PIXELS, TILE_PIXELS, Pixels::GreyAlpha, greys.collect::<Vec<_>>().as_flattened())
    }

    pub fn color(
        &self,
        tile: MapTile,
        channel: Channel,
        colors: &Colors,
        limits: &Limits,
    ) -> Result<Vec<u8>> {
        let style = colors.style(&self.view, channel)?;
        self.check_picture(tile, channel.of, limits)?;
        let (mut shades, mut values) = (Vec::new(), Vec::new());
        if style.shade > 0.0 {
            let with_halo = self.sample(tile, pixels(tile).with_halo(), Channel::VALUE)?;
            shades = self.shades(tile, &with_halo, channel.z_factor);
            if channel.of == Quantity::Value {
                values = pixels(tile).without_halo(&with_halo);
            }
        }
        if values.is_empty() {
            values = self.sample(tile, pixels(tile), channel)?;
        }
        png(TILE_PIXELS, TILE_PIXELS, Pixels::Rgba, style.paint(&values, &shades).as_flattened())
    }

    fn check_picture(&self, tile: MapTile, of: Quantity, limits: &Limits) -> Result<()> {
        if !tile.meets(self.bounds()) {
            let detail = format!("the tile is outside the model's bounds, {:?}", self.bounds().to_array());
            return Err(Error::new(ErrorKind::NotFound, detail));
        }
        check_work(TILE_PIXELS.pow(2) as f64, self.view.cost(of), limits, "ask for a small /grid")
    }

    fn shades(&self, tile: MapTile, with_halo: &[f64], z_factor: f64) -> Vec<f64> {
        let unit = self.view.model().description().crs.as_ref().map_or(1.0, Crs::metres_per_unit);
        let latitude = |row: usize| tile.latitude(tile.corner()[1] + row as f64 + 0.5);
        shade_picture(with_halo, TILE_PIXELS, |row| [tile.pixel_metres(latitude(row)) / unit / z_factor; 2])
    }

    /// PixelBlock of level 0 are the centres of the world's pixels.
    fn sample(&self, tile: MapTile, nodes: PixelBlock, channel: Channel) -> Result<Vec<f64>> {
        let [xs, ys] = [0, 1].map(|axis| nodes.positions(axis).collect::<Vec<_>>());
        let mut values = vec![0.0; xs.len() * ys.len()];
        self.samplers(tile, [0.5; 2], channel, &[], 2f64.powi(nodes.level as i32))().block(
            &xs,
            &ys,
            &mut values,
        )?;
        Ok(values)
    }

    /// Samplers over columns and rows counted from `origin`, to be read about every `step` pixels.
    fn samplers<'a>(
        &'a self,
        tile: MapTile,
        origin: Point,
        channel: Channel,
        levels: &'a [f64],
        step: f64,
    ) -> Box<Samplers<'a>> {
        let pixel = step * self.own_pixel / 2f64.powi(tile.zoom as i32);
        let in_degrees = self.view.samplers_for(Channel { pixel: Some(pixel), ..channel }, levels);
        let near = self.bbox.grown(self.bbox.sides().map(|side| BOX_MARGIN * side));
        Box::new(move || Box::new(PixelSampler { in_degrees: in_degrees(), tile, origin, near }))
    }
}

fn pixels(tile: MapTile) -> PixelBlock {
    PixelBlock { level: 0, first: tile.corner().map(|pixel| pixel as i64), count: [TILE_PIXELS; 2] }
}

//! Points and upright rectangles in a plane.

/// x, then y.
pub(crate) type Point = [f64; 2];

/// A bounding box. In degrees, one that crosses 180° has an `east` above 180.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rect {
    pub west: f64,
    pub south: f64,
    pub east: f64,
    pub north: f64,
}

impl Rect {
    /// Every longitude and latitude.
    pub const GLOBE: Self = Self::new(-180.0, -90.0, 180.0, 90.0);

    pub const fn new(west: f64, south: f64, east: f64, north: f64) -> Self {
        Self { west, south, east, north }
    }

    /// The least box that holds the points. It is inside out if there are none.
    pub fn around<'a>(points: impl IntoIterator<Item = &'a Point>) -> Self {
        let none = Self::new(f64::MAX, f64::MAX, f64::MIN, f64::MIN);
        points.into_iter().fold(none, |rect, &[x, y]| {
            Self::new(rect.west.min(x), rect.south.min(y), rect.east.max(x), rect.north.max(y))
        })
    }

    pub fn to_array(self) -> [f64; 4] {
        [self.west, self.south, self.east, self.north]
    }

    /// The south-west corner.
    pub fn low(self) -> Point {
        [self.west, self.south]
    }

    /// The north-east corner.
    pub fn high(self) -> Point {
        [self.east, self.north]
    }

    pub fn width(self) -> f64 {
        self.east - self.west
    }

    pub fn height(self) -> f64 {
        self.north - self.south
    }

    pub fn sides(self) -> [f64; 2] {
        [self.width(), self.height()]
    }

    pub fn area(self) -> f64 {
        self.width() * self.height()
    }

    pub fn diagonal(self) -> f64 {
        self.width().hypot(self.height())
    }

    pub fn centre(self) -> Point {
        [self.west.midpoint(self.east), self.south.midpoint(self.north)]
    }

    /// Anticlockwise from the south-west.
    pub fn corners(self) -> [Point; 4] {
        [self.low(), [self.east, self.south], self.high(), [self.west, self.north]]
    }

    pub fn has_area(self) -> bool {
        self.west < self.east && self.south < self.north
    }

    /// The edge counts as inside.
    pub fn contains(self, [x, y]: Point) -> bool {
        (self.west..=self.east).contains(&x) && (self.south..=self.north).contains(&y)
    }

    /// Whether the two boxes share a point.
    pub fn meets(self, other: Self) -> bool {
        self.west <= other.east
            && other.west <= self.east
            && self.south <= other.north
            && other.south <= self.north
    }

    pub fn meets_segment(self, ends @ [a, b]: [Point; 2]) -> bool {
        // A segment whose own box meets this one misses it only if all four corners are on one side.
        let sides = self.corners().map(|[x, y]| (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]));
        Self::around(&ends).meets(self)
            && sides.iter().any(|&side| side >= 0.0)
            && sides.iter().any(|&side| side <= 0.0)
    }

    /// The part that both boxes cover, if it has an area.
    pub fn intersection(self, other: Self) -> Option<Self> {
        let (west, east) = (self.west.max(other.west), self.east.min(other.east));
        let shared = Self::new(west, self.south.max(other.south), east, self.north.min(other.north));
        shared.has_area().then_some(shared)
    }

    /// The part that both boxes cover. In degrees, `other` may be in any turn of the circle; if the boxes then share
    /// two parts, the result holds both.
    pub fn shared_with(self, other: Self, is_geographic: bool) -> Option<Self> {
        if !is_geographic {
            return self.intersection(other);
        }
        if self.width() >= 360.0 && other.width() < 360.0 {
            return Self { west: other.west, east: other.east, ..self }.intersection(other);
        }
        let parts =
            [-360.0, 0.0, 360.0].into_iter().filter_map(|turn| self.intersection(other.shifted(turn)));
        Some(Self::around(&parts.flat_map(Self::corners).collect::<Vec<_>>())).filter(|both| both.has_area())
    }

    /// This box with a margin on every side: one to the west and east, and one to the south and north.
    pub fn grown(self, [wide, high]: [f64; 2]) -> Self {
        Self::new(self.west - wide, self.south - high, self.east + wide, self.north + high)
    }

    /// This box moved to the east.
    pub fn shifted(self, by: f64) -> Self {
        Self { west: self.west + by, east: self.east + by, ..self }
    }

    /// A box of degrees for clients that cannot draw one across 180°: such a box goes all the way round.
    pub fn unwrapped(self) -> Self {
        if self.west < -180.0 || self.east > 180.0 {
            Self { west: -180.0, east: 180.0, ..self }
        } else {
            self
        }
    }

    /// This box with its south and north no further than `latitude` from the equator.
    pub fn within_latitude(self, latitude: f64) -> Self {
        let [south, north] = [self.south, self.north].map(|edge| edge.clamp(-latitude, latitude));
        Self { south, north, ..self }
    }
}

impl From<[f64; 4]> for Rect {
    fn from([west, south, east, north]: [f64; 4]) -> Self {
        Self { west, south, east, north }
    }
}

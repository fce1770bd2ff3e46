// The shapes that the viewer's modules share. Only the type checker reads this file.

export interface Warning {
  code: string;
  message: string;
}

export interface Dataset {
  name: string;
  kind: "points" | "raster";
  count: number;
  lines: number;
  faces: number;
  width?: number;
  height?: number;
  coords: string[];
  columns: string[];
  crs: string | null;
  extent: number[];
  warnings: Warning[];
}

export interface FieldReport {
  range: number[];
  method: { type: string };
  residuals: { rms: number; max: number };
  validation: { rmse: number; mae: number; count: number } | null;
}

export interface Model extends FieldReport {
  name: string;
  id: string;
  version: number;
  dataset: string;
  dimensions: number;
  coords: string[];
  fields: string[];
  z_unit?: "m" | "ft" | "us-ft" | null;
  field_reports?: Record<string, FieldReport>;
  crs: string | null;
  extent: number[];
  data_extent: number[];
  storage: { bytes: number };
  warnings: Warning[];
}

export interface Job {
  id: string;
  state: "queued" | "running" | "succeeded" | "failed" | "cancelled";
  stage: string;
  progress: number;
  error: { detail: string } | null;
}

export interface Residual {
  at: number[];
  observed: number;
  predicted: number;
  residual: number;
}

/** A line that a fit followed, as a GeoJSON feature. */
export interface Breakline {
  type: "Feature";
  properties: { kind: "breakline" | "contour" | "fault" | "shoreline" };
  geometry: { type: "LineString"; coordinates: number[][] };
}

export interface Line {
  length: number;
  distance: number[];
  points: number[][];
  values: (number | null)[];
  sigma?: (number | null)[];
}

export interface Volume {
  above: number;
  below: number;
  net: number;
  area: number;
  error: number;
  warnings: Warning[];
}

export type Parameters = Record<string, string | number | (string | number)[] | undefined>;

/** What the user has chosen. An empty string leaves the choice to the viewer. */
export interface Settings {
  model: string;
  field: string;
  minus: string;
  view: string;
  color: string;
  palette: string;
  interval: string;
  exaggeration: string;
  fix: string;
  shade: boolean;
  contours: boolean;
  lines: boolean;
  observations: boolean;
  residuals: boolean;
}

export type Mode = "map" | "3d" | "plan" | "plot";
export type Quantity = "value" | "slope" | "sigma" | "none";
export type Stop = [value: number, color: string];

/** What is shown of a model, with every choice made. */
export interface Subject {
  model: Model;
  settings: Settings;
  field: string;
  report: FieldReport;
  /** The models that could be taken from this one, and the one that is. */
  comparable: Model[];
  minus: Model | undefined;
  /** Where a model of more than two dimensions is sliced. */
  fix: number[];
  mode: Mode;
  modes: Mode[];
  /** The CRS that the view works in, if it is not the model's own. */
  crs: string | undefined;
  /** Whether the view's coordinates are longitude and latitude. */
  geographic: boolean;
  quantity: Quantity;
  interval: number;
}

/** A subject, with all that has to be fetched before it can be drawn. */
export interface Scene extends Subject {
  /** West, south, east and north of the data, in the view's coordinates. East may pass 180°. */
  box: number[];
  /** The range of the quantity that is coloured. */
  scale: number[];
  palette: string;
  stops: Stop[];
  /** Those of a difference. */
  warnings: Warning[];
  /** What values are multiplied by for shading. */
  relief: number;
  exaggeration: number;
  dataset: Dataset | undefined;
  /** Each is its coordinates and then its value. */
  observations: number[][];
  residuals: Residual[];
  breaklines: Breakline[];
  tiles: { bounds: number[]; maxzoom: number; tileSize?: number } | undefined;
}

/** A picture of a 2-D surface that can be moved about. Pixels count from its top left corner. */
export interface View {
  show(scene: Scene): void;
  project(at: number[]): number[];
  unproject(pixel: number[]): number[];
  /** Degrees clockwise from north that the top of the picture faces. */
  bearing(): number;
  pan(by: number[]): void;
  turn?(by: number[]): void;
  zoom(steps: number): void;
  focus(at: number[]): void;
  fit(): void;
  destroy(): void;
}

/** Something that the user draws on the view, corner by corner. */
export interface DrawingTool {
  drawing: boolean;
  corners: number[][];
  toggle(): void;
  add(at: number[]): void;
  finish(): void;
  clear(): void;
}

export interface ViewEvents {
  moved(): void;
  busy(busy: boolean): void;
}

export interface Series {
  x: number[];
  y: (number | null)[];
  sigma?: (number | null)[];
  dots?: number[][];
  pins?: number[][];
  xLabel: string;
  yLabel: string;
}

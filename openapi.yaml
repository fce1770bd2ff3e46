openapi: 3.1.0
info:
  title: isoquilt
  description: An HTTP service that fits smooth surfaces to measurements, stores them as compact tiles, and answers points, lines, grids and contours.
  version: 0.1.0
paths:
  /healthz:
    get:
      tags:
      - operations
      summary: Whether the process is alive
      operationId: alive
      responses:
        '200':
          description: It is
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
      security:
      - {}
  /metrics:
    get:
      tags:
      - operations
      summary: Metrics for Prometheus
      operationId: metrics
      responses:
        '200':
          description: The metrics
          content:
            application/openmetrics-text:
              schema:
                type: string
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /ogc:
    get:
      tags:
      - ogc
      summary: The landing page of OGC API Features
      operationId: ogc_landing_page
      parameters:
      - name: f
        in: query
        description: Clients send it, and it changes nothing.
        required: false
        schema:
          type: string
          enum:
          - json
          - geojson
      responses:
        '200':
          description: Links to the rest
          content:
            application/json:
              schema:
                type: object
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /ogc/api:
    get:
      tags:
      - ogc
      summary: Its own API definition
      operationId: ogc_definition
      parameters:
      - name: f
        in: query
        description: Clients send it, and it changes nothing.
        required: false
        schema:
          type: string
          enum:
          - json
          - geojson
      responses:
        '200':
          description: OpenAPI 3.0, which is what its clients read
          content:
            application/vnd.oai.openapi+json;version=3.0:
              schema:
                type: object
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /ogc/collections:
    get:
      tags:
      - ogc
      summary: List the collections
      description: There is one for each model that has two dimensions and a CRS.
      operationId: ogc_collections
      parameters:
      - name: f
        in: query
        description: Clients send it, and it changes nothing.
        required: false
        schema:
          type: string
          enum:
          - json
          - geojson
      - name: after
        in: query
        description: Only names after this one, as the `next` link sets it.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: The collections
          content:
            application/json:
              schema:
                type: object
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /ogc/collections/{name}:
    get:
      tags:
      - ogc
      summary: Describe a collection
      operationId: ogc_collection
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: f
        in: query
        description: Clients send it, and it changes nothing.
        required: false
        schema:
          type: string
          enum:
          - json
          - geojson
      responses:
        '200':
          description: The collection
          content:
            application/json:
              schema:
                type: object
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /ogc/collections/{name}/items:
    get:
      tags:
      - ogc
      summary: List the contours of a collection
      operationId: ogc_items
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: limit
        in: query
        description: Features on a page; more than 10000 gives 10000.
        required: false
        schema:
          type: integer
          format: int64
          default: 100
          minimum: 1
        style: form
      - name: offset
        in: query
        description: Leaves out so many, as the `next` link sets it.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
        style: form
      - name: bbox
        in: query
        description: Only lines that meet west,south,east,north. They are given whole.
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 6
          minItems: 4
        style: form
        explode: false
      - name: datetime
        in: query
        description: Contours have no time, so all of them match.
        required: false
        schema:
          type: string
        style: form
      - name: f
        in: query
        description: Clients send it, and it changes nothing.
        required: false
        schema:
          type: string
          enum:
          - json
          - geojson
      responses:
        '200':
          description: A page of LineString features, with `level` and `major`
          content:
            application/geo+json:
              schema:
                type: object
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /ogc/collections/{name}/items/{id}:
    get:
      tags:
      - ogc
      summary: Get one contour
      operationId: ogc_item
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
          minimum: 1
      - name: f
        in: query
        description: Clients send it, and it changes nothing.
        required: false
        schema:
          type: string
          enum:
          - json
          - geojson
      responses:
        '200':
          description: The feature
          content:
            application/geo+json:
              schema:
                type: object
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /ogc/conformance:
    get:
      tags:
      - ogc
      summary: The classes that it conforms to
      operationId: ogc_conformance
      parameters:
      - name: f
        in: query
        description: Clients send it, and it changes nothing.
        required: false
        schema:
          type: string
          enum:
          - json
          - geojson
      responses:
        '200':
          description: Their URIs
          content:
            application/json:
              schema:
                type: object
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /opentopodata/v1/{name}:
    get:
      tags:
      - maps
      summary: Ask for elevations as Open Topo Data does
      operationId: elevations
      parameters:
      - name: name
        in: path
        description: 'A model, or several with commas between: the first with a value answers'
        required: true
        schema:
          type: string
      - name: locations
        in: query
        description: '`lat,lon|lat,lon…`, or an encoded polyline.'
        required: true
        schema:
          type: string
      - name: samples
        in: query
        description: Takes the locations as a path, and spaces so many points along it.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 2
      - name: nodata_value
        in: query
        description: A number for the holes of a raster. Outside a model the elevation is null all the same.
        required: false
        schema:
          type: string
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: An elevation for each location
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Elevations'
        '400':
          description: Any fault of the request, an unknown name too
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ElevationFailure'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    post:
      tags:
      - maps
      summary: Ask for many elevations as Open Topo Data does
      operationId: posted_elevations
      parameters:
      - name: name
        in: path
        description: 'A model, or several with commas between: the first with a value answers'
        required: true
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ElevationQuery'
          application/x-www-form-urlencoded:
            schema:
              $ref: '#/components/schemas/ElevationQuery'
        required: true
      responses:
        '200':
          description: An elevation for each location
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Elevations'
        '400':
          description: Any fault of the request, an unknown name too
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ElevationFailure'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /readyz:
    get:
      tags:
      - operations
      summary: Whether the database can be reached
      operationId: ready
      responses:
        '200':
          description: It can; else 503
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
      security:
      - {}
  /v1/datasets:
    get:
      tags:
      - datasets
      summary: List datasets, in order of name
      operationId: list_datasets
      parameters:
      - name: limit
        in: query
        description: Items on a page; more than 1000 gives 1000.
        required: false
        schema:
          type: integer
          format: int64
          default: 100
          minimum: 1
      - name: after
        in: query
        description: Only names after this one, as `next` sets it.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: A page of datasets
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_Dataset'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/datasets/{name}:
    get:
      tags:
      - datasets
      summary: Describe a dataset
      operationId: describe_dataset
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      responses:
        '200':
          description: The dataset
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Dataset'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    put:
      tags:
      - datasets
      summary: Upload a dataset
      description: The body is the file as it is. Its type is read from its content.
      operationId: upload_dataset
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: coords
        in: query
        description: The 1 to 6 coordinate columns, in axis order. By default they are found by name.
        required: false
        schema:
          type: array
          items:
            type: string
          maxItems: 6
          minItems: 1
        explode: false
      - name: crs
        in: query
        description: '`EPSG:n`, or `none` to drop what the file claims.'
        required: false
        schema:
          type: string
      - name: nodata
        in: query
        description: The number that stands for no value.
        required: false
        schema:
          type: number
          format: double
      - name: z_unit
        in: query
        description: The unit of heights, where the file states none or a wrong one.
        required: false
        schema:
          type: string
          description: The unit of heights.
          enum:
          - m
          - ft
          - us-ft
      - name: band
        in: query
        description: The band of a raster, from 1.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: sheet
        in: query
        description: The sheet of a workbook.
        required: false
        schema:
          type: string
      - name: class
        in: query
        description: The classes of a LAS file to keep. By default ground, where there is any.
        required: false
        schema:
          type: string
      - name: layer
        in: query
        description: The layers of a DXF drawing, or the surfaces of a LandXML file.
        required: false
        schema:
          type: array
          items:
            type: string
          minItems: 1
        explode: false
      - name: filename
        in: query
        description: 'The file''s own name: for an `.hgt`, whose position is in it, or for a `.bln`.'
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/File'
        required: true
      responses:
        '200':
          description: The dataset, which replaced another
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Dataset'
        '201':
          description: The new dataset
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Dataset'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    delete:
      tags:
      - datasets
      summary: Delete a dataset
      description: Models fitted from it keep answering, and jobs queued against it still run.
      operationId: delete_dataset
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      responses:
        '204':
          description: It is gone
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/datasets/{name}/points:
    get:
      tags:
      - datasets
      summary: Download the observations
      description: A raster comes as the centres of its cells that hold a value.
      operationId: download_points
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: format
        in: query
        description: CSV by default.
        required: false
        schema:
          type: string
          enum:
          - csv
          - geojson
      - name: crs
        in: query
        description: The CRS of a CSV, as `EPSG:n`. By default the numbers are exactly as they came.
        required: false
        schema:
          type: string
      - name: geojson_crs
        in: query
        description: 'The CRS of GeoJSON: `native` or `EPSG:n`. By default WGS 84, if the dataset has a CRS.'
        required: false
        schema:
          type: string
      - name: sample
        in: query
        description: At most this many rows, evenly taken. By default all.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      responses:
        '200':
          description: The rows, in the order they came
          content:
            text/csv:
              schema:
                type: string
            application/geo+json:
              schema:
                type: object
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    post:
      tags:
      - datasets
      summary: Append points
      description: The body is a file with the same columns. All of it is added, or none.
      operationId: append_points
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: coords
        in: query
        description: The 1 to 6 coordinate columns, in axis order. By default they are found by name.
        required: false
        schema:
          type: array
          items:
            type: string
          maxItems: 6
          minItems: 1
        explode: false
      - name: crs
        in: query
        description: '`EPSG:n`, or `none` to drop what the file claims.'
        required: false
        schema:
          type: string
      - name: nodata
        in: query
        description: The number that stands for no value.
        required: false
        schema:
          type: number
          format: double
      - name: z_unit
        in: query
        description: The unit of heights, where the file states none or a wrong one.
        required: false
        schema:
          type: string
          description: The unit of heights.
          enum:
          - m
          - ft
          - us-ft
      - name: band
        in: query
        description: The band of a raster, from 1.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: sheet
        in: query
        description: The sheet of a workbook.
        required: false
        schema:
          type: string
      - name: class
        in: query
        description: The classes of a LAS file to keep. By default ground, where there is any.
        required: false
        schema:
          type: string
      - name: layer
        in: query
        description: The layers of a DXF drawing, or the surfaces of a LandXML file.
        required: false
        schema:
          type: array
          items:
            type: string
          minItems: 1
        explode: false
      - name: filename
        in: query
        description: 'The file''s own name: for an `.hgt`, whose position is in it, or for a `.bln`.'
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/File'
        required: true
      responses:
        '200':
          description: The dataset
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Dataset'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/jobs:
    get:
      tags:
      - jobs
      summary: List jobs, the newest first
      operationId: list_jobs
      parameters:
      - name: model
        in: query
        description: Only the jobs of this model.
        required: false
        schema:
          type: string
      - name: state
        in: query
        description: Only jobs in this state.
        required: false
        schema:
          type: string
          enum:
          - queued
          - running
          - succeeded
          - failed
          - cancelled
      - name: limit
        in: query
        description: Items on a page; more than 1000 gives 1000.
        required: false
        schema:
          type: integer
          format: int64
          default: 100
          minimum: 1
      - name: after
        in: query
        description: Where the page begins, as `next` sets it.
        required: false
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: A page of jobs
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_Job'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/jobs/{id}:
    get:
      tags:
      - jobs
      summary: Follow a job
      operationId: describe_job
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The job
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    delete:
      tags:
      - jobs
      summary: Cancel a job
      description: The model stays as it was. A job that has succeeded or failed gives 409.
      operationId: cancel_job
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '204':
          description: It is cancelled
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models:
    get:
      tags:
      - models
      summary: List models, in order of name
      operationId: list_models
      parameters:
      - name: limit
        in: query
        description: Items on a page; more than 1000 gives 1000.
        required: false
        schema:
          type: integer
          format: int64
          default: 100
          minimum: 1
      - name: after
        in: query
        description: Only names after this one, as `next` sets it.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: A page of models
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_Model'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}:
    get:
      tags:
      - models
      summary: Describe a model
      operationId: describe_model
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      responses:
        '200':
          description: The model
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Model'
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    put:
      tags:
      - models
      summary: Fit a model
      description: |-
        Queues a job against the dataset as it is now. Jobs of one model run in the order they came. The
        old version answers until the new one is whole, and a failed fit (422) leaves it as it was.
      operationId: fit_model
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: wait
        in: query
        description: Seconds to wait for the job to end.
        required: false
        schema:
          type: number
          format: double
          minimum: 0
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/FitRequest'
        required: true
      responses:
        '200':
          description: The model, fitted within `wait`
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Model'
        '202':
          description: The job
          headers:
            Location:
              schema:
                type: string
              description: Where to follow it
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    delete:
      tags:
      - models
      summary: Delete a model
      description: Also cancels its unfinished jobs.
      operationId: delete_model
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      responses:
        '204':
          description: It is gone
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/bands:
    get:
      tags:
      - queries
      summary: Ask for the ground between levels
      description: Bands neither overlap nor leave gaps. A band that has no ground is left out.
      operationId: bands
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: min_length
        in: query
        description: 'For contours: leaves out rings shorter than this, in the model''s lengths.'
        required: false
        schema:
          type: number
          format: double
          minimum: 0
        style: form
      - name: interval
        in: query
        description: The step from one level to the next.
        required: false
        schema:
          type: number
          format: double
          exclusiveMinimum: 0
        style: form
      - name: offset
        in: query
        description: Levels are this plus whole multiples of the interval.
        required: false
        schema:
          type: number
          format: double
          default: 0
        style: form
      - name: levels
        in: query
        description: 'In place of `interval`: the levels themselves.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          minItems: 1
        style: form
        explode: false
      - name: count
        in: query
        description: 'In place of `interval`: about how many levels, at round numbers.'
        required: false
        schema:
          type: integer
          format: int64
          default: 20
          minimum: 1
        style: form
      - name: bbox
        in: query
        description: 'The outer edge: west,south,east,north. West > east crosses 180°. The default is the data''s box.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 4
        style: form
        explode: false
      - name: size
        in: query
        description: |-
          Columns,rows. By default a grid has a raster's own size, or one that suits the data's spacing, and
          contours follow the model's own detail.
        required: false
        schema:
          type: array
          items:
            type: integer
            format: int64
            minimum: 0
          maxItems: 2
          minItems: 2
        style: form
        explode: false
      - name: cell
        in: query
        description: |-
          In place of `size`: a cell's side, or its width,height, in the units of `crs`. The box grows to
          the east and the south to hold whole cells.
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 2
          minItems: 1
        style: form
        explode: false
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: crs
        in: query
        description: '`EPSG:n`, for the coordinates of the query and of its answer. The default is the model''s own.'
        required: false
        schema:
          type: string
        style: form
      - name: fix
        in: query
        description: 'For a model of more than two dimensions: a value for each further axis.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 1
        style: form
        explode: false
      - name: geojson_crs
        in: query
        description: |-
          `native` or `EPSG:n`, for lines and polygons in or out. The default is WGS 84 if the model has a
          CRS, as GeoJSON demands.
        required: false
        schema:
          type: string
        style: form
      - name: minus
        in: query
        description: 'Another model, in any CRS: the answer is this model less that one.'
        required: false
        schema:
          type: string
        style: form
      - name: minus_field
        in: query
        description: The field of that model. The default is the one of the same name, or else its first.
        required: false
        schema:
          type: string
        style: form
      responses:
        '200':
          description: A MultiPolygon for each band, with `lower` and `upper`
          content:
            application/geo+json:
              schema:
                $ref: '#/components/schemas/Contours'
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/breaklines:
    get:
      tags:
      - queries
      summary: Ask for the lines that the fit followed
      description: Only a model that is a mesh has any.
      operationId: breaklines
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: geojson_crs
        in: query
        description: |-
          `native` or `EPSG:n`, for lines and polygons in or out. The default is WGS 84 if the model has a
          CRS, as GeoJSON demands.
        required: false
        schema:
          type: string
        style: form
      responses:
        '200':
          description: A LineString for each line, whose `kind` is `breakline`, `contour`, `fault` or `shoreline`
          content:
            application/geo+json:
              schema:
                type: object
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/contours:
    get:
      tags:
      - queries
      summary: Ask for contour lines
      description: |-
        Vertices lie on the model's own level set. Higher ground is on the left, and a value equal to a
        level counts as above it.
      operationId: contours
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: min_length
        in: query
        description: 'For contours: leaves out rings shorter than this, in the model''s lengths.'
        required: false
        schema:
          type: number
          format: double
          minimum: 0
        style: form
      - name: interval
        in: query
        description: The step from one level to the next.
        required: false
        schema:
          type: number
          format: double
          exclusiveMinimum: 0
        style: form
      - name: offset
        in: query
        description: Levels are this plus whole multiples of the interval.
        required: false
        schema:
          type: number
          format: double
          default: 0
        style: form
      - name: levels
        in: query
        description: 'In place of `interval`: the levels themselves.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          minItems: 1
        style: form
        explode: false
      - name: count
        in: query
        description: 'In place of `interval`: about how many levels, at round numbers.'
        required: false
        schema:
          type: integer
          format: int64
          default: 20
          minimum: 1
        style: form
      - name: bbox
        in: query
        description: 'The outer edge: west,south,east,north. West > east crosses 180°. The default is the data''s box.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 4
        style: form
        explode: false
      - name: size
        in: query
        description: |-
          Columns,rows. By default a grid has a raster's own size, or one that suits the data's spacing, and
          contours follow the model's own detail.
        required: false
        schema:
          type: array
          items:
            type: integer
            format: int64
            minimum: 0
          maxItems: 2
          minItems: 2
        style: form
        explode: false
      - name: cell
        in: query
        description: |-
          In place of `size`: a cell's side, or its width,height, in the units of `crs`. The box grows to
          the east and the south to hold whole cells.
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 2
          minItems: 1
        style: form
        explode: false
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: crs
        in: query
        description: '`EPSG:n`, for the coordinates of the query and of its answer. The default is the model''s own.'
        required: false
        schema:
          type: string
        style: form
      - name: fix
        in: query
        description: 'For a model of more than two dimensions: a value for each further axis.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 1
        style: form
        explode: false
      - name: geojson_crs
        in: query
        description: |-
          `native` or `EPSG:n`, for lines and polygons in or out. The default is WGS 84 if the model has a
          CRS, as GeoJSON demands.
        required: false
        schema:
          type: string
        style: form
      - name: minus
        in: query
        description: 'Another model, in any CRS: the answer is this model less that one.'
        required: false
        schema:
          type: string
        style: form
      - name: minus_field
        in: query
        description: The field of that model. The default is the one of the same name, or else its first.
        required: false
        schema:
          type: string
        style: form
      responses:
        '200':
          description: A LineString for each line, with `level` and `major`
          content:
            application/geo+json:
              schema:
                $ref: '#/components/schemas/Contours'
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/export:
    get:
      tags:
      - models
      summary: Export a model as one file
      operationId: export_model
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      responses:
        '200':
          description: The file
          content:
            application/octet-stream:
              schema:
                $ref: '#/components/schemas/File'
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/grid:
    get:
      tags:
      - queries
      summary: Ask for a grid of values
      operationId: grid
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: bbox
        in: query
        description: 'The outer edge: west,south,east,north. West > east crosses 180°. The default is the data''s box.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 4
        style: form
        explode: false
      - name: size
        in: query
        description: |-
          Columns,rows. By default a grid has a raster's own size, or one that suits the data's spacing, and
          contours follow the model's own detail.
        required: false
        schema:
          type: array
          items:
            type: integer
            format: int64
            minimum: 0
          maxItems: 2
          minItems: 2
        style: form
        explode: false
      - name: cell
        in: query
        description: |-
          In place of `size`: a cell's side, or its width,height, in the units of `crs`. The box grows to
          the east and the south to hold whole cells.
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 2
          minItems: 1
        style: form
        explode: false
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: crs
        in: query
        description: '`EPSG:n`, for the coordinates of the query and of its answer. The default is the model''s own.'
        required: false
        schema:
          type: string
        style: form
      - name: fix
        in: query
        description: 'For a model of more than two dimensions: a value for each further axis.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 1
        style: form
        explode: false
      - name: of
        in: query
        description: Another quantity than the value. Hillshade runs from 0 to 255, lit from the north-west.
        required: false
        schema:
          type: string
          description: What a grid or a picture shows.
          enum:
          - value
          - slope
          - aspect
          - sigma
          - hillshade
        style: form
      - name: z_factor
        in: query
        description: |-
          Turns values into the model's lengths, for slopes and shading, or into metres, for terrain tiles. The
          default converts the model's `z_unit`. A negative factor turns depths into heights. For shading,
          `auto` makes the relief show in any units.
        required: false
        schema:
          oneOf:
          - type: number
          - type: string
            enum:
            - auto
        style: form
      - name: minus
        in: query
        description: 'Another model, in any CRS: the answer is this model less that one.'
        required: false
        schema:
          type: string
        style: form
      - name: minus_field
        in: query
        description: The field of that model. The default is the one of the same name, or else its first.
        required: false
        schema:
          type: string
        style: form
      - name: format
        in: query
        description: JSON by default.
        required: false
        schema:
          type: string
          description: The format of a grid's file.
          enum:
          - json
          - csv
          - geotiff
          - asc
          - prj
          - npy
          - png
        style: form
      - name: dtype
        in: query
        description: For `geotiff` and `npy`. A GeoTIFF has single precision unless the values need more.
        required: false
        schema:
          type: string
          description: The type of a cell in a GeoTIFF or NumPy file.
          enum:
          - float32
          - float64
        style: form
      - name: palette
        in: query
        description: 'For pictures: colours spread over the range of the data.'
        required: false
        schema:
          type: string
          description: A run of colours, from the least value to the greatest.
          enum:
          - terrain
          - viridis
          - grey
          - compass
          - diverging
        style: form
      - name: stops
        in: query
        description: |-
          In place of `palette`: up to 64 of `value:rrggbb`, rising, with commas between. A value given
          twice makes a hard break.
        required: false
        schema:
          type: string
        style: form
      - name: shade
        in: query
        description: 'For pictures: how much of the value''s hillshade is mixed into the colours.'
        required: false
        schema:
          type: number
          format: double
          default: 0
          maximum: 1
          minimum: 0
        style: form
      responses:
        '200':
          description: The grid
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Grid'
            text/csv:
              schema:
                type: string
            text/plain:
              schema:
                type: string
            image/tiff:
              schema:
                $ref: '#/components/schemas/File'
            image/png:
              schema:
                $ref: '#/components/schemas/File'
            application/octet-stream:
              schema:
                $ref: '#/components/schemas/File'
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/import:
    put:
      tags:
      - models
      summary: Import an exported model
      description: The whole file is verified before it replaces anything.
      operationId: import_model
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      requestBody:
        content:
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/File'
        required: true
      responses:
        '200':
          description: The model, which replaced another
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Model'
        '201':
          description: The new model
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Model'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/line:
    get:
      tags:
      - queries
      summary: Ask for a profile along a path
      description: On longitude and latitude, its legs are geodesics.
      operationId: line
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: path
        in: query
        description: 'Two places or more: `x,y|x,y…`.'
        required: true
        schema:
          type: string
      - name: samples
        in: query
        description: How many samples, evenly spaced from one end to the other.
        required: false
        schema:
          type: integer
          format: int64
          default: 256
          minimum: 2
        style: form
      - name: step
        in: query
        description: 'In place of `samples`: the most that they may be apart, in the model''s lengths.'
        required: false
        schema:
          type: number
          format: double
          exclusiveMinimum: 0
        style: form
      - name: vertices
        in: query
        description: Adds the path's own vertices to the evenly spaced samples.
        required: false
        schema:
          type: boolean
        style: form
      - name: ground
        in: query
        description: Measures lengths on the ellipsoid, whatever the projection.
        required: false
        schema:
          type: boolean
        style: form
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: crs
        in: query
        description: '`EPSG:n`, for the coordinates of the query and of its answer. The default is the model''s own.'
        required: false
        schema:
          type: string
        style: form
      - name: with
        in: query
        description: Further members of the answer, for the field that `field` picks.
        required: false
        schema:
          type: array
          items:
            type: string
            description: What can be asked for at a place, beside its value.
            enum:
            - gradient
            - hessian
            - slope
            - aspect
            - sigma
        style: form
        explode: false
      - name: z_factor
        in: query
        description: |-
          Turns values into the model's lengths, for slopes and shading, or into metres, for terrain tiles. The
          default converts the model's `z_unit`. A negative factor turns depths into heights. For shading,
          `auto` makes the relief show in any units.
        required: false
        schema:
          oneOf:
          - type: number
          - type: string
            enum:
            - auto
        style: form
      - name: geojson_crs
        in: query
        description: |-
          `native` or `EPSG:n`, for lines and polygons in or out. The default is WGS 84 if the model has a
          CRS, as GeoJSON demands.
        required: false
        schema:
          type: string
        style: form
      - name: minus
        in: query
        description: 'Another model, in any CRS: the answer is this model less that one.'
        required: false
        schema:
          type: string
        style: form
      - name: minus_field
        in: query
        description: The field of that model. The default is the one of the same name, or else its first.
        required: false
        schema:
          type: string
        style: form
      - name: format
        in: query
        description: GeoJSON has a point for each place.
        required: false
        schema:
          type: string
          description: How values at a list of places are written.
          enum:
          - json
          - csv
          - geojson
        style: form
      responses:
        '200':
          description: The samples
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Line'
            text/csv:
              schema:
                type: string
            application/geo+json:
              schema:
                type: object
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    post:
      tags:
      - queries
      summary: Ask for a profile along a long path
      description: The body is a `path`, or GeoJSON that holds one line.
      operationId: posted_line
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: samples
        in: query
        description: How many samples, evenly spaced from one end to the other.
        required: false
        schema:
          type: integer
          format: int64
          default: 256
          minimum: 2
        style: form
      - name: step
        in: query
        description: 'In place of `samples`: the most that they may be apart, in the model''s lengths.'
        required: false
        schema:
          type: number
          format: double
          exclusiveMinimum: 0
        style: form
      - name: vertices
        in: query
        description: Adds the path's own vertices to the evenly spaced samples.
        required: false
        schema:
          type: boolean
        style: form
      - name: ground
        in: query
        description: Measures lengths on the ellipsoid, whatever the projection.
        required: false
        schema:
          type: boolean
        style: form
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: crs
        in: query
        description: '`EPSG:n`, for the coordinates of the query and of its answer. The default is the model''s own.'
        required: false
        schema:
          type: string
        style: form
      - name: with
        in: query
        description: Further members of the answer, for the field that `field` picks.
        required: false
        schema:
          type: array
          items:
            type: string
            description: What can be asked for at a place, beside its value.
            enum:
            - gradient
            - hessian
            - slope
            - aspect
            - sigma
        style: form
        explode: false
      - name: z_factor
        in: query
        description: |-
          Turns values into the model's lengths, for slopes and shading, or into metres, for terrain tiles. The
          default converts the model's `z_unit`. A negative factor turns depths into heights. For shading,
          `auto` makes the relief show in any units.
        required: false
        schema:
          oneOf:
          - type: number
          - type: string
            enum:
            - auto
        style: form
      - name: geojson_crs
        in: query
        description: |-
          `native` or `EPSG:n`, for lines and polygons in or out. The default is WGS 84 if the model has a
          CRS, as GeoJSON demands.
        required: false
        schema:
          type: string
        style: form
      - name: minus
        in: query
        description: 'Another model, in any CRS: the answer is this model less that one.'
        required: false
        schema:
          type: string
        style: form
      - name: minus_field
        in: query
        description: The field of that model. The default is the one of the same name, or else its first.
        required: false
        schema:
          type: string
        style: form
      - name: format
        in: query
        description: GeoJSON has a point for each place.
        required: false
        schema:
          type: string
          description: How values at a list of places are written.
          enum:
          - json
          - csv
          - geojson
        style: form
      requestBody:
        content:
          application/geo+json:
            schema:
              type: object
          application/json:
            schema:
              $ref: '#/components/schemas/PostedPath'
        required: true
      responses:
        '200':
          description: The samples
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Line'
            text/csv:
              schema:
                type: string
            application/geo+json:
              schema:
                type: object
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/mesh:
    get:
      tags:
      - queries
      summary: Ask for a triangulated surface
      description: A `triangles` model gives its own faces. Any other gives plane faces within `tolerance` of it.
      operationId: mesh
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: tolerance
        in: query
        description: About the most that the faces may differ from the model. The default is a thousandth of its range.
        required: false
        schema:
          type: number
          format: double
          exclusiveMinimum: 0
        style: form
      - name: bbox
        in: query
        description: West,south,east,north. The default is the data's box.
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 4
        style: form
        explode: false
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: crs
        in: query
        description: '`EPSG:n`, for the coordinates of the query and of its answer. The default is the model''s own.'
        required: false
        schema:
          type: string
        style: form
      - name: fix
        in: query
        description: 'For a model of more than two dimensions: a value for each further axis.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 1
        style: form
        explode: false
      - name: format
        in: query
        description: LandXML by default.
        required: false
        schema:
          type: string
          description: How a triangulated surface is written.
          enum:
          - landxml
          - obj
        style: form
      responses:
        '200':
          description: The vertices and faces
          content:
            application/xml:
              schema:
                $ref: '#/components/schemas/File'
            model/obj:
              schema:
                $ref: '#/components/schemas/File'
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/point:
    get:
      tags:
      - queries
      summary: Ask for the value at a place
      operationId: point
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: at
        in: query
        description: 'The place: x (east, longitude), y, and any further axes.'
        required: true
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 6
          minItems: 1
        style: form
        explode: false
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: crs
        in: query
        description: '`EPSG:n`, for the coordinates of the query and of its answer. The default is the model''s own.'
        required: false
        schema:
          type: string
        style: form
      - name: with
        in: query
        description: Further members of the answer, for the field that `field` picks.
        required: false
        schema:
          type: array
          items:
            type: string
            description: What can be asked for at a place, beside its value.
            enum:
            - gradient
            - hessian
            - slope
            - aspect
            - sigma
        style: form
        explode: false
      - name: z_factor
        in: query
        description: |-
          Turns values into the model's lengths, for slopes and shading, or into metres, for terrain tiles. The
          default converts the model's `z_unit`. A negative factor turns depths into heights. For shading,
          `auto` makes the relief show in any units.
        required: false
        schema:
          oneOf:
          - type: number
          - type: string
            enum:
            - auto
        style: form
      - name: minus
        in: query
        description: 'Another model, in any CRS: the answer is this model less that one.'
        required: false
        schema:
          type: string
        style: form
      - name: minus_field
        in: query
        description: The field of that model. The default is the one of the same name, or else its first.
        required: false
        schema:
          type: string
        style: form
      responses:
        '200':
          description: The place and its value
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Point'
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/points:
    post:
      tags:
      - queries
      summary: Ask for the values at many places
      description: The body is JSON, or CSV whose columns are found by the names of the model's axes.
      operationId: points
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: crs
        in: query
        description: '`EPSG:n`, for the coordinates of the query and of its answer. The default is the model''s own.'
        required: false
        schema:
          type: string
        style: form
      - name: with
        in: query
        description: Further members of the answer, for the field that `field` picks.
        required: false
        schema:
          type: array
          items:
            type: string
            description: What can be asked for at a place, beside its value.
            enum:
            - gradient
            - hessian
            - slope
            - aspect
            - sigma
        style: form
        explode: false
      - name: z_factor
        in: query
        description: |-
          Turns values into the model's lengths, for slopes and shading, or into metres, for terrain tiles. The
          default converts the model's `z_unit`. A negative factor turns depths into heights. For shading,
          `auto` makes the relief show in any units.
        required: false
        schema:
          oneOf:
          - type: number
          - type: string
            enum:
            - auto
        style: form
      - name: minus
        in: query
        description: 'Another model, in any CRS: the answer is this model less that one.'
        required: false
        schema:
          type: string
        style: form
      - name: minus_field
        in: query
        description: The field of that model. The default is the one of the same name, or else its first.
        required: false
        schema:
          type: string
        style: form
      - name: format
        in: query
        description: GeoJSON has a point for each place.
        required: false
        schema:
          type: string
          description: How values at a list of places are written.
          enum:
          - json
          - csv
          - geojson
        style: form
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Batch'
          text/csv:
            schema:
              type: string
        required: true
      responses:
        '200':
          description: The values, in the order of the places
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Points'
            text/csv:
              schema:
                type: string
            application/geo+json:
              schema:
                type: object
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/residuals:
    get:
      tags:
      - queries
      summary: List the largest residuals
      description: Each observation is predicted from the others alone, so a blunder comes first.
      operationId: residuals
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: limit
        in: query
        description: How many to list. A model keeps 1000.
        required: false
        schema:
          type: integer
          format: int64
          default: 100
          minimum: 1
        style: form
      - name: after
        in: query
        description: Leaves out so many of the largest.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 0
        style: form
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: crs
        in: query
        description: '`EPSG:n`, for the coordinates of the query and of its answer. The default is the model''s own.'
        required: false
        schema:
          type: string
        style: form
      responses:
        '200':
          description: A page of residuals, the largest first
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_Residual'
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/tiles/{layer}.json:
    get:
      tags:
      - maps
      summary: Describe a layer of map tiles
      description: The parameters are those of the layer's tiles, and are passed on in their URL.
      operationId: tile_json
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: layer
        in: path
        required: true
        schema:
          type: string
          enum:
          - contours
          - terrain
          - color
          - hillshade
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: fix
        in: query
        description: 'For a model of more than two dimensions: a value for each further axis.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 1
        style: form
        explode: false
      - name: minus
        in: query
        description: 'Another model, in any CRS: the answer is this model less that one.'
        required: false
        schema:
          type: string
        style: form
      - name: minus_field
        in: query
        description: The field of that model. The default is the one of the same name, or else its first.
        required: false
        schema:
          type: string
        style: form
      - name: interval
        in: query
        description: The step from one level to the next.
        required: false
        schema:
          type: number
          format: double
          exclusiveMinimum: 0
        style: form
      - name: offset
        in: query
        description: Levels are this plus whole multiples of the interval.
        required: false
        schema:
          type: number
          format: double
          default: 0
        style: form
      - name: levels
        in: query
        description: 'In place of `interval`: the levels themselves.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          minItems: 1
        style: form
        explode: false
      - name: count
        in: query
        description: 'In place of `interval`: about how many levels, at round numbers.'
        required: false
        schema:
          type: integer
          format: int64
          default: 20
          minimum: 1
        style: form
      - name: of
        in: query
        description: Another quantity than the value. Hillshade runs from 0 to 255, lit from the north-west.
        required: false
        schema:
          type: string
          description: What a grid or a picture shows.
          enum:
          - value
          - slope
          - aspect
          - sigma
          - hillshade
        style: form
      - name: z_factor
        in: query
        description: |-
          Turns values into the model's lengths, for slopes and shading, or into metres, for terrain tiles. The
          default converts the model's `z_unit`. A negative factor turns depths into heights. For shading,
          `auto` makes the relief show in any units.
        required: false
        schema:
          oneOf:
          - type: number
          - type: string
            enum:
            - auto
        style: form
      - name: palette
        in: query
        description: 'For pictures: colours spread over the range of the data.'
        required: false
        schema:
          type: string
          description: A run of colours, from the least value to the greatest.
          enum:
          - terrain
          - viridis
          - grey
          - compass
          - diverging
        style: form
      - name: stops
        in: query
        description: |-
          In place of `palette`: up to 64 of `value:rrggbb`, rising, with commas between. A value given
          twice makes a hard break.
        required: false
        schema:
          type: string
        style: form
      - name: shade
        in: query
        description: 'For pictures: how much of the value''s hillshade is mixed into the colours.'
        required: false
        schema:
          type: number
          format: double
          default: 0
          maximum: 1
          minimum: 0
        style: form
      responses:
        '200':
          description: TileJSON 3
          content:
            application/json:
              schema:
                type: object
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/tiles/{layer}/{z}/{x}/{y}:
    get:
      tags:
      - maps
      summary: Get a map tile
      description: |-
        `contours` is a vector tile whose interval suits the zoom unless one is given. `terrain` is in the
        Terrarium encoding, and is filled smoothly where there is no value. `color` and `hillshade` are
        clear there. A picture outside the layer's bounds is a 404.
      operationId: tile
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: layer
        in: path
        required: true
        schema:
          type: string
          enum:
          - contours
          - terrain
          - color
          - hillshade
      - name: z
        in: path
        required: true
        schema:
          type: integer
          format: int32
          maximum: 28
          minimum: 0
      - name: x
        in: path
        required: true
        schema:
          type: integer
          format: int32
          minimum: 0
      - name: y
        in: path
        required: true
        schema:
          type: integer
          format: int32
          minimum: 0
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: fix
        in: query
        description: 'For a model of more than two dimensions: a value for each further axis.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 1
        style: form
        explode: false
      - name: minus
        in: query
        description: 'Another model, in any CRS: the answer is this model less that one.'
        required: false
        schema:
          type: string
        style: form
      - name: minus_field
        in: query
        description: The field of that model. The default is the one of the same name, or else its first.
        required: false
        schema:
          type: string
        style: form
      - name: interval
        in: query
        description: The step from one level to the next.
        required: false
        schema:
          type: number
          format: double
          exclusiveMinimum: 0
        style: form
      - name: offset
        in: query
        description: Levels are this plus whole multiples of the interval.
        required: false
        schema:
          type: number
          format: double
          default: 0
        style: form
      - name: levels
        in: query
        description: 'In place of `interval`: the levels themselves.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          minItems: 1
        style: form
        explode: false
      - name: count
        in: query
        description: 'In place of `interval`: about how many levels, at round numbers.'
        required: false
        schema:
          type: integer
          format: int64
          default: 20
          minimum: 1
        style: form
      - name: of
        in: query
        description: Another quantity than the value. Hillshade runs from 0 to 255, lit from the north-west.
        required: false
        schema:
          type: string
          description: What a grid or a picture shows.
          enum:
          - value
          - slope
          - aspect
          - sigma
          - hillshade
        style: form
      - name: z_factor
        in: query
        description: |-
          Turns values into the model's lengths, for slopes and shading, or into metres, for terrain tiles. The
          default converts the model's `z_unit`. A negative factor turns depths into heights. For shading,
          `auto` makes the relief show in any units.
        required: false
        schema:
          oneOf:
          - type: number
          - type: string
            enum:
            - auto
        style: form
      - name: palette
        in: query
        description: 'For pictures: colours spread over the range of the data.'
        required: false
        schema:
          type: string
          description: A run of colours, from the least value to the greatest.
          enum:
          - terrain
          - viridis
          - grey
          - compass
          - diverging
        style: form
      - name: stops
        in: query
        description: |-
          In place of `palette`: up to 64 of `value:rrggbb`, rising, with commas between. A value given
          twice makes a hard break.
        required: false
        schema:
          type: string
        style: form
      - name: shade
        in: query
        description: 'For pictures: how much of the value''s hillshade is mixed into the colours.'
        required: false
        schema:
          type: number
          format: double
          default: 0
          maximum: 1
          minimum: 0
        style: form
      responses:
        '200':
          description: The tile
          content:
            image/png:
              schema:
                $ref: '#/components/schemas/File'
            application/vnd.mapbox-vector-tile:
              schema:
                $ref: '#/components/schemas/File'
        '204':
          description: There is no contour in this tile
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/update:
    post:
      tags:
      - models
      summary: Take in the points appended since the fit
      description: Refits only the tiles near them. Where that cannot serve, it refits in full and says so in a warning.
      operationId: update_model
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: wait
        in: query
        description: Seconds to wait for the job to end.
        required: false
        schema:
          type: number
          format: double
          minimum: 0
      responses:
        '200':
          description: The model, updated within `wait`
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Model'
        '202':
          description: The job
          headers:
            Location:
              schema:
                type: string
              description: Where to follow it
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/models/{name}/volume:
    get:
      tags:
      - queries
      summary: Ask for the volume within a box
      operationId: volume
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: base
        in: query
        description: The level to measure from.
        required: false
        schema:
          type: number
          format: double
        style: form
      - name: base_field
        in: query
        description: The field of the base model. The default is the one of the same name, or else its first.
        required: false
        schema:
          type: string
        style: form
      - name: bbox
        in: query
        description: West,south,east,north. The default is the data's box.
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 4
        style: form
        explode: false
      - name: ground
        in: query
        description: Measures areas on the ellipsoid, whatever the projection.
        required: false
        schema:
          type: boolean
        style: form
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: crs
        in: query
        description: '`EPSG:n`, for the coordinates of the query and of its answer. The default is the model''s own.'
        required: false
        schema:
          type: string
        style: form
      - name: fix
        in: query
        description: 'For a model of more than two dimensions: a value for each further axis.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 1
        style: form
        explode: false
      - name: geojson_crs
        in: query
        description: |-
          `native` or `EPSG:n`, for lines and polygons in or out. The default is WGS 84 if the model has a
          CRS, as GeoJSON demands.
        required: false
        schema:
          type: string
        style: form
      - name: base_model
        in: query
        description: 'In place of `base`: another model to measure from.'
        required: false
        schema:
          type: string
        style: form
      responses:
        '200':
          description: Cut and fill
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Volume'
        '304':
          description: The answer that `If-None-Match` names still holds
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    post:
      tags:
      - queries
      summary: Ask for the volume within polygons
      description: The body is GeoJSON. Where its polygons overlap, the ground counts once.
      operationId: volume_within
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$
        example: demo
      - name: base
        in: query
        description: The level to measure from.
        required: false
        schema:
          type: number
          format: double
        style: form
      - name: base_field
        in: query
        description: The field of the base model. The default is the one of the same name, or else its first.
        required: false
        schema:
          type: string
        style: form
      - name: bbox
        in: query
        description: West,south,east,north. The default is the data's box.
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 4
        style: form
        explode: false
      - name: ground
        in: query
        description: Measures areas on the ellipsoid, whatever the projection.
        required: false
        schema:
          type: boolean
        style: form
      - name: field
        in: query
        description: One of the model's fields. The default is the first.
        required: false
        schema:
          type: string
        style: form
      - name: crs
        in: query
        description: '`EPSG:n`, for the coordinates of the query and of its answer. The default is the model''s own.'
        required: false
        schema:
          type: string
        style: form
      - name: fix
        in: query
        description: 'For a model of more than two dimensions: a value for each further axis.'
        required: false
        schema:
          type: array
          items:
            type: number
            format: double
          maxItems: 4
          minItems: 1
        style: form
        explode: false
      - name: geojson_crs
        in: query
        description: |-
          `native` or `EPSG:n`, for lines and polygons in or out. The default is WGS 84 if the model has a
          CRS, as GeoJSON demands.
        required: false
        schema:
          type: string
        style: form
      - name: base_model
        in: query
        description: 'In place of `base`: another model to measure from.'
        required: false
        schema:
          type: string
        style: form
      requestBody:
        content:
          application/geo+json:
            schema:
              type: object
        required: true
      responses:
        '200':
          description: Cut and fill
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Volume'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
components:
  schemas:
    Auto:
      type: object
      description: |-
        Points get a `spline` chosen by validation; a raster gets a `lattice`. With lines, validation chooses
        between `mesh-spline` and `triangles`.
      required:
      - type
      properties:
        type:
          type: string
          enum:
          - auto
      additionalProperties: false
    AutoWord:
      type: string
      description: The word `auto`.
      enum:
      - auto
    Batch:
      type: object
      required:
      - points
      properties:
        points:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: Each place is a list of its coordinates.
      additionalProperties: false
    Bounds:
      oneOf:
      - type: array
        items:
          type:
          - number
          - 'null'
          format: double
        description: The same for every field.
      - type: object
        description: One for each field that is named.
        additionalProperties:
          type: array
          items:
            type:
            - number
            - 'null'
            format: double
        propertyNames:
          type: string
      description: '`[low, high]`, either of which may be null: no answer passes them.'
    Contours:
      type: object
      description: A GeoJSON FeatureCollection, and the grid that it was found on.
      required:
      - type
      - cell
      - size
      - interval
      - warnings
      - features
      properties:
        type:
          type: string
          description: '`FeatureCollection`.'
        cell:
          type: number
          format: double
          description: The longer side of the smallest cell, in the units of `crs`.
        size:
          type: array
          items:
            type: integer
            minimum: 0
          description: The columns and rows of an even grid of that cell.
        interval:
          type:
          - number
          - 'null'
          format: double
          description: Null for listed levels.
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
        crs:
          type: object
          description: The CRS, as GDAL reads it, if there is one and it is not WGS 84.
        features:
          type: array
          items:
            type: object
    CornerRule:
      type: string
      description: The formula in each cell.
      enum:
      - algebraic
      - exponential
      - shifted-exponential
      - bilinear
    Corners:
      type: object
      description: A curved formula through the corners of each cell, for a raster or a full grid of one or two dimensions.
      required:
      - type
      properties:
        type:
          type: string
          enum:
          - corners
        rule:
          $ref: '#/components/schemas/CornerRule'
          description: In one dimension, the three curved rules are one formula through three points.
          default: algebraic
        continuity:
          type: integer
          format: int64
          description: How many derivatives are continuous.
          default: 1
          maximum: 8
          minimum: 0
      additionalProperties: false
    Dataset:
      type: object
      description: The latest revision of a dataset.
      required:
      - name
      - kind
      - count
      - lines
      - faces
      - coords
      - columns
      - crs
      - extent
      - revision
      - warnings
      properties:
        name:
          type: string
        kind:
          type: string
          enum:
          - points
          - raster
        count:
          type: integer
          format: int64
          description: Points, or a raster's cells that hold a value.
          minimum: 0
        lines:
          type: integer
          format: int64
          description: The lines and rings that it holds.
          minimum: 0
        faces:
          type: integer
          format: int64
          description: The triangles of a surface that it brings.
          minimum: 0
        width:
          type:
          - integer
          - 'null'
          description: A raster's columns of cells.
          minimum: 0
        height:
          type:
          - integer
          - 'null'
          description: A raster's rows of cells.
          minimum: 0
        coords:
          type: array
          items:
            type: string
          description: The coordinate columns, in axis order.
        columns:
          type: array
          items:
            type: string
          description: The other numeric columns.
        crs:
          type:
          - string
          - 'null'
          example: EPSG:4326
        z_unit:
          oneOf:
          - type: string
            description: The unit of heights.
            enum:
            - m
            - ft
            - us-ft
          - type: 'null'
          description: The unit of heights, if the file or the upload stated one.
        extent:
          type: array
          items:
            type: number
            format: double
          description: All minima, then all maxima. West is above east across 180°.
        revision:
          type: integer
          format: int64
          description: Rises with each replacement and each append.
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
    Description:
      allOf:
      - $ref: '#/components/schemas/Report'
        description: Of the first field, except that `storage` counts the whole model.
      - type: object
        required:
        - dataset
        - dimensions
        - coords
        - fields
        - crs
        - extent
        - data_extent
        - warnings
        properties:
          dataset:
            type: string
            description: The name of the dataset that was fitted.
          dimensions:
            type: integer
            minimum: 0
          coords:
            type: array
            items:
              type: string
            description: The names of the axes.
          fields:
            type: array
            items:
              type: string
          crs:
            type:
            - string
            - 'null'
          z_unit:
            oneOf:
            - type: string
              description: The unit of heights.
              enum:
              - m
              - ft
              - us-ft
            - type: 'null'
            description: The unit of heights, if the data stated one.
          vertical_datum:
            type:
            - string
            - 'null'
            description: 'The datum of heights, if the data stated one: the EPSG code of heights in metres above it, or its name.'
          extent:
            type: array
            items:
              type: number
              format: double
            description: 'The box in which the model answers: all minima, then all maxima.'
          data_extent:
            type: array
            items:
              type: number
              format: double
            description: The data's own box; a raster's outer edge.
          field_reports:
            type: object
            description: The report of each field by its name, where there are several.
            additionalProperties:
              $ref: '#/components/schemas/Report'
            propertyNames:
              type: string
          warnings:
            type: array
            items:
              $ref: '#/components/schemas/Warning'
      description: Stored as JSON, so a new member needs a default.
    Elevation:
      type: object
      required:
      - dataset
      - elevation
      - location
      properties:
        dataset:
          type: string
          description: The model that gave the value, or else the last one tried.
        elevation:
          type:
          - number
          - 'null'
          format: double
        location:
          type: object
          required:
          - lat
          - lng
          properties:
            lat:
              type: number
              format: double
            lng:
              type: number
              format: double
    ElevationFailure:
      type: object
      required:
      - status
      - error
      properties:
        status:
          type: string
          description: '`INVALID_REQUEST` or `SERVER_ERROR`.'
        error:
          type: string
    ElevationQuery:
      type: object
      properties:
        locations:
          type:
          - string
          - 'null'
          description: '`lat,lon|lat,lon…`, or an encoded polyline.'
        samples:
          type:
          - string
          - 'null'
          description: Takes the locations as a path, and spaces so many points along it.
        nodata_value:
          type:
          - string
          - 'null'
          description: A number for the holes of a raster. Outside a model the elevation is null all the same.
        field:
          type:
          - string
          - 'null'
          description: One of the model's fields. The default is the first.
    Elevations:
      type: object
      required:
      - results
      - status
      properties:
        results:
          type: array
          items:
            $ref: '#/components/schemas/Elevation'
        status:
          type: string
          description: '`OK`.'
    File:
      type: string
      format: binary
    FitRequest:
      type: object
      description: What to fit, and how.
      required:
      - dataset
      properties:
        dataset:
          type: string
          description: The dataset's name. The library only records it in the model.
        values:
          type:
          - array
          - 'null'
          items:
            type: string
          description: |-
            The columns to fit, one field each. The default is the only column, or the one named like z,
            elevation, height, depth or value.
        sigma:
          type:
          - array
          - 'null'
          items:
            type: string
          description: Columns of standard errors, in the order of `values`. Weights are 1/σ².
        method:
          oneOf:
          - $ref: '#/components/schemas/Method'
            description: The method of fitting. The default is `auto`.
          - type: 'null'
        tolerance:
          oneOf:
          - $ref: '#/components/schemas/Tolerance'
            description: The most that a stored node may differ from the fitted surface. 0 stores the model exactly.
          - type: 'null'
        mask:
          oneOf:
          - $ref: '#/components/schemas/MaskRequest'
            description: 'Where the model answers: `hull` (the default), `none`, a distance from the points, or GeoJSON polygons.'
          - type: 'null'
        extent:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: |-
            The box in which the model answers at all: all minima, then all maxima. The default is the
            data's box plus a tenth on each side.
        bounds:
          oneOf:
          - $ref: '#/components/schemas/Bounds'
            description: The low and the high bound that values are clamped to. Either may be null.
          - type: 'null'
        scale:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: A factor for each axis, applied before distances are taken.
        breaklines:
          oneOf:
          - $ref: '#/components/schemas/NameOrGeoJson'
            description: |-
              Lines at which the surface may fold: the name of a dataset, or GeoJSON. The surface passes along those
              that have heights.
          - type: 'null'
        faults:
          oneOf:
          - $ref: '#/components/schemas/NameOrGeoJson'
            description: 'Lines at which the surface may jump: the name of a dataset, or GeoJSON.'
          - type: 'null'
        shoreline:
          oneOf:
          - $ref: '#/components/schemas/Shoreline'
            description: The polygon in which the surface lies, and any value that it has on that polygon's edge.
          - type: 'null'
      additionalProperties: false
    Gaps:
      type: object
      description: The surface in gaps, which patches hand over to away from their points. For two dimensions.
      properties:
        power:
          type:
          - number
          - 'null'
          format: double
          description: The kernel's power one `spacing` from the data, from 0.1 to 3.5. The default is the spline's own.
        far_power:
          type:
          - number
          - 'null'
          format: double
          description: The power from 16 spacings on. The default is `power`.
        noise_length:
          type:
          - number
          - 'null'
          format: double
          description: |-
            The distance over which the surface varies as much as a usual point's error. The default
            follows from `smoothing`.
        anisotropy:
          type:
          - number
          - 'null'
          format: double
          description: The strength of the local anisotropy, from 0 to 1. The default is the spline's own.
        ratio:
          type:
          - number
          - 'null'
          format: double
          description: |-
            One anisotropy for the whole survey: how many times further features run along `bearing`
            than across it, from 1 (the default) to 32.
        bearing:
          type:
          - number
          - 'null'
          format: double
          description: In degrees clockwise from north, or from the second axis.
        spacing:
          type:
          - number
          - 'null'
          format: double
          description: The usual distance from a point to its eighth nearest. It is measured unless it is given.
      additionalProperties: false
    Grid:
      type: object
      description: Values at the centres of cells.
      required:
      - bbox
      - crs
      - width
      - height
      - values
      properties:
        bbox:
          type: array
          items:
            type: number
            format: double
          description: 'The outer edge: west, south, east, north.'
        crs:
          type:
          - string
          - 'null'
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
          description: Only if there are any.
        width:
          type: integer
          minimum: 0
        height:
          type: integer
          minimum: 0
        values:
          type: array
          items:
            type: array
            items:
              type:
              - number
              - 'null'
              format: double
          description: Rows from the north down; null where there is no value.
    GridSpline:
      type: object
      description: The thin plate for a raster or a full grid of one to three dimensions, by iteration with an FFT.
      required:
      - type
      properties:
        type:
          type: string
          enum:
          - grid-spline
        iterations:
          type:
          - integer
          - 'null'
          format: int64
          description: Stop after this many steps, which smooths a little. By default, run until converged.
          default: null
          maximum: 10000
          minimum: 1
        relaxation:
          type:
          - number
          - 'null'
          format: double
          description: |-
            The length of each of the `iterations`, when there is no `smoothing`. On square cells in the
            plane it is above 0 and below 1/(4π); the default is half the most that the cells allow.
          default: null
          exclusiveMinimum: 0
        smoothing:
          $ref: '#/components/schemas/Smoothing'
          description: λ in the data's units, as for `spline`; or `"auto"`, to choose it by generalised cross-validation.
          default: 0.0
      additionalProperties: false
    Health:
      type: object
      required:
      - status
      properties:
        status:
          type: string
          description: Always `ok`.
    InfWord:
      type: string
      description: The word `inf`.
      enum:
      - inf
    Job:
      type: object
      description: A fit or an update.
      required:
      - id
      - model
      - state
      - stage
      - progress
      - error
      properties:
        id:
          type: string
        model:
          type: string
          description: The name of the model that it makes.
        state:
          $ref: '#/components/schemas/JobState'
        stage:
          type: string
          description: What it is doing, in a word or two.
        progress:
          type: number
          format: double
          maximum: 1
          minimum: 0
        error:
          oneOf:
          - $ref: '#/components/schemas/Problem'
            description: Why it failed.
          - type: 'null'
    JobState:
      type: string
      enum:
      - queued
      - running
      - succeeded
      - failed
      - cancelled
    Lattice:
      type: object
      description: Passes smoothly through the cells of a raster, or through points on a full grid.
      required:
      - type
      properties:
        type:
          type: string
          enum:
          - lattice
        continuity:
          type: integer
          format: int32
          description: The surface has one more continuous derivative than this.
          default: 1
          maximum: 8
          minimum: 0
      additionalProperties: false
    Line:
      allOf:
      - $ref: '#/components/schemas/Points'
      - type: object
        required:
        - length
        - distance
        - points
        properties:
          length:
            type: number
            format: double
            description: In metres for a model in longitude and latitude, else in the units of its coordinates.
          distance:
            type: array
            items:
              type: number
              format: double
          points:
            type: array
            items:
              type:
              - array
              - 'null'
              items:
                type: number
                format: double
      description: Samples that are evenly spaced along a path, and include both its ends.
    MaskRequest:
      oneOf:
      - type: string
        description: The convex hull of the points; in other than two dimensions, and for rasters, their box.
        enum:
        - hull
      - type: string
        description: Everywhere in the extent.
        enum:
        - none
      - type: object
        description: Within this distance of a point.
        required:
        - distance
        properties:
          distance:
            type: number
            format: double
            description: Within this distance of a point.
      - type: object
        description: Inside the polygons of a named dataset, or a GeoJSON polygon, which is in WGS 84 if the data has a CRS.
        required:
        - polygon
        properties:
          polygon:
            $ref: '#/components/schemas/NameOrGeoJson'
            description: Inside the polygons of a named dataset, or a GeoJSON polygon, which is in WGS 84 if the data has a CRS.
      description: Where the model answers within its extent.
    MeshSpline:
      type: object
      description: A smooth surface that folds at breaklines, jumps at faults and ends at shores.
      required:
      - type
      properties:
        type:
          type: string
          enum:
          - mesh-spline
        smoothing:
          $ref: '#/components/schemas/Smoothing'
          description: |-
            The weight of bending against misfit, with lengths in units of the points' spacing. At 0 the surface
            passes through the points. The default is `"auto"`. Heights on lines are always met.
          default: auto
        tension:
          type:
          - number
          - 'null'
          format: double
          description: |-
            The weight of slope against bending, in the same units. At 0 the surface is a thin plate. By default
            it is chosen by validation.
          default: null
          minimum: 0
        fold_contours:
          type:
          - boolean
          - 'null'
          description: Whether the surface may fold at the dataset's own level lines. By default it is chosen by validation.
          default: null
      additionalProperties: false
    Method:
      oneOf:
      - $ref: '#/components/schemas/Auto'
      - $ref: '#/components/schemas/Spline'
      - $ref: '#/components/schemas/Lattice'
      - $ref: '#/components/schemas/Polynomial'
      - $ref: '#/components/schemas/GridSpline'
      - $ref: '#/components/schemas/Shepard'
      - $ref: '#/components/schemas/Radial'
      - $ref: '#/components/schemas/Corners'
      - $ref: '#/components/schemas/Triangles'
      - $ref: '#/components/schemas/MeshSpline'
      description: How a surface is fitted.
    Metric:
      oneOf:
      - type: number
        format: double
        description: The p of the Lp norm.
      - $ref: '#/components/schemas/InfWord'
        description: The largest difference along any axis.
      description: 'The p of the Lp metric: a number from 1 up, or `"inf"` for the largest difference along an axis.'
    Misfit:
      type: object
      description: The stored model against the data that it was fitted to.
      required:
      - rms
      - max
      properties:
        rms:
          type: number
          format: double
        max:
          type: number
          format: double
    Model:
      allOf:
      - $ref: '#/components/schemas/Description'
      - type: object
        required:
        - name
        - version
        - id
        - dataset_revision
        properties:
          name:
            type: string
          version:
            type: integer
            format: int64
            description: Counts from 1, and begins again after a delete.
          id:
            type: string
            description: Of this version. It is never used again.
          dataset_revision:
            type:
            - integer
            - 'null'
            format: int64
            description: The revision that was fitted; null for an imported model.
      description: The latest version of a model.
    NameOrGeoJson:
      oneOf:
      - type: string
      - type: object
      description: The name of a dataset, or GeoJSON.
    NodeSpacing:
      oneOf:
      - type: number
        format: double
        description: The same along every axis.
      - type: array
        items:
          type: number
          format: double
        description: One for each axis.
      description: |-
        The distance between nodes: one length, or one for each axis.
        The distance between the nodes of blended polynomials.
    Page_Dataset:
      type: object
      required:
      - items
      - next
      properties:
        items:
          type: array
          items:
            type: object
            description: The latest revision of a dataset.
            required:
            - name
            - kind
            - count
            - lines
            - faces
            - coords
            - columns
            - crs
            - extent
            - revision
            - warnings
            properties:
              name:
                type: string
              kind:
                type: string
                enum:
                - points
                - raster
              count:
                type: integer
                format: int64
                description: Points, or a raster's cells that hold a value.
                minimum: 0
              lines:
                type: integer
                format: int64
                description: The lines and rings that it holds.
                minimum: 0
              faces:
                type: integer
                format: int64
                description: The triangles of a surface that it brings.
                minimum: 0
              width:
                type:
                - integer
                - 'null'
                description: A raster's columns of cells.
                minimum: 0
              height:
                type:
                - integer
                - 'null'
                description: A raster's rows of cells.
                minimum: 0
              coords:
                type: array
                items:
                  type: string
                description: The coordinate columns, in axis order.
              columns:
                type: array
                items:
                  type: string
                description: The other numeric columns.
              crs:
                type:
                - string
                - 'null'
                example: EPSG:4326
              z_unit:
                oneOf:
                - type: string
                  description: The unit of heights.
                  enum:
                  - m
                  - ft
                  - us-ft
                - type: 'null'
                description: The unit of heights, if the file or the upload stated one.
              extent:
                type: array
                items:
                  type: number
                  format: double
                description: All minima, then all maxima. West is above east across 180°.
              revision:
                type: integer
                format: int64
                description: Rises with each replacement and each append.
              warnings:
                type: array
                items:
                  $ref: '#/components/schemas/Warning'
        next:
          type:
          - string
          - 'null'
          description: The URL of the next page, or null on the last.
    Page_Job:
      type: object
      required:
      - items
      - next
      properties:
        items:
          type: array
          items:
            type: object
            description: A fit or an update.
            required:
            - id
            - model
            - state
            - stage
            - progress
            - error
            properties:
              id:
                type: string
              model:
                type: string
                description: The name of the model that it makes.
              state:
                $ref: '#/components/schemas/JobState'
              stage:
                type: string
                description: What it is doing, in a word or two.
              progress:
                type: number
                format: double
                maximum: 1
                minimum: 0
              error:
                oneOf:
                - $ref: '#/components/schemas/Problem'
                  description: Why it failed.
                - type: 'null'
        next:
          type:
          - string
          - 'null'
          description: The URL of the next page, or null on the last.
    Page_Model:
      type: object
      required:
      - items
      - next
      properties:
        items:
          type: array
          items:
            allOf:
            - $ref: '#/components/schemas/Description'
            - type: object
              required:
              - name
              - version
              - id
              - dataset_revision
              properties:
                name:
                  type: string
                version:
                  type: integer
                  format: int64
                  description: Counts from 1, and begins again after a delete.
                id:
                  type: string
                  description: Of this version. It is never used again.
                dataset_revision:
                  type:
                  - integer
                  - 'null'
                  format: int64
                  description: The revision that was fitted; null for an imported model.
            description: The latest version of a model.
        next:
          type:
          - string
          - 'null'
          description: The URL of the next page, or null on the last.
    Page_Residual:
      type: object
      required:
      - items
      - next
      properties:
        items:
          type: array
          items:
            type: object
            description: An observation against what the others predict there.
            required:
            - at
            - observed
            - predicted
            - residual
            properties:
              at:
                type: array
                items:
                  type: number
                  format: double
                description: The observation's coordinates.
              observed:
                type: number
                format: double
                description: The value that was measured.
              predicted:
                type: number
                format: double
                description: The value that the other observations predict.
              residual:
                type: number
                format: double
                description: Observed minus predicted.
        next:
          type:
          - string
          - 'null'
          description: The URL of the next page, or null on the last.
    Point:
      type: object
      description: What the model says of one place. Each member is null where it has no value.
      required:
      - at
      - value
      properties:
        at:
          type: array
          items:
            type: number
            format: double
        value:
          type:
          - number
          - 'null'
          format: double
        gradient:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: By axis; per metre east and north for longitude and latitude.
        hessian:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: number
              format: double
          description: A list of rows.
        slope:
          type:
          - number
          - 'null'
          format: double
          description: Degrees from the horizontal.
        aspect:
          type:
          - number
          - 'null'
          format: double
          description: The downhill direction, in degrees clockwise from north; null on level ground.
        sigma:
          type:
          - number
          - 'null'
          format: double
          description: The standard error of a new measurement there.
        fields:
          type: object
          description: The value of each field, where the model has several.
          additionalProperties:
            type:
            - number
            - 'null'
            format: double
          propertyNames:
            type: string
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
          description: Only if there are any.
    Points:
      type: object
      description: The members of a point, each as a list in the order of the places.
      required:
      - values
      properties:
        values:
          type: array
          items:
            type:
            - number
            - 'null'
            format: double
        gradient:
          type: array
          items:
            type:
            - array
            - 'null'
            items:
              type: number
              format: double
        hessian:
          type: array
          items:
            type:
            - array
            - 'null'
            items:
              type: array
              items:
                type: number
                format: double
        slope:
          type: array
          items:
            type:
            - number
            - 'null'
            format: double
        aspect:
          type: array
          items:
            type:
            - number
            - 'null'
            format: double
        sigma:
          type: array
          items:
            type:
            - number
            - 'null'
            format: double
        fields:
          type: object
          additionalProperties:
            type: array
            items:
              type:
              - number
              - 'null'
              format: double
          propertyNames:
            type: string
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
          description: Only if there are any.
    Polynomial:
      type: object
      description: |-
        Local least-squares polynomials on a lattice, blended into one surface. Give at most one of
        `spacing`, `coefficients` and `knots`; the default is a coefficient for every four points.
      required:
      - type
      properties:
        type:
          type: string
          enum:
          - polynomial
        degree:
          type: integer
          format: int64
          description: The total degree of each node's polynomial.
          default: 2
          maximum: 5
          minimum: 0
        continuity:
          type: integer
          format: int64
          description: How many derivatives are continuous.
          default: 1
          maximum: 8
          minimum: 0
        spacing:
          oneOf:
          - $ref: '#/components/schemas/NodeSpacing'
            description: The distance between nodes.
          - type: 'null'
          default: null
        coefficients:
          type:
          - integer
          - 'null'
          format: int64
          description: The most coefficients to keep for each field.
          default: null
          minimum: 1
        knots:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: 'In one dimension, where the nodes stand: two or more, increasing.'
          default: null
          minItems: 2
        refine:
          type: boolean
          description: After the local fits, minimise the residual of the blended surface.
          default: true
      additionalProperties: false
    PostedPath:
      type: object
      required:
      - path
      properties:
        path:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: Two places or more, each a list of its coordinates.
        samples:
          type:
          - integer
          - 'null'
          format: int64
          description: Stands in for the parameter of the same name.
          minimum: 0
        step:
          type:
          - number
          - 'null'
          format: double
          description: Stands in for the parameter of the same name.
      additionalProperties: false
    Problem:
      type: object
      description: What went wrong (RFC 9457).
      required:
      - type
      - title
      - status
      - detail
      properties:
        type:
          type: string
          description: 'Always `about:blank`: the status is the class of the problem.'
        title:
          type: string
        status:
          type: integer
          format: int32
          minimum: 0
        detail:
          type: string
          description: The cause, and how to correct it.
    Radial:
      type: object
      description: A sum of one radial function about every point.
      required:
      - type
      properties:
        type:
          type: string
          enum:
          - radial
        kernel:
          $ref: '#/components/schemas/RadialKernel'
          description: The radial basis function.
          default: cone
        range:
          type:
          - number
          - 'null'
          format: double
          description: |-
            The length by which distances are divided. The default is twice the data's diameter for
            `paraboloid` and `cone`, and a multiple of the point spacing for the others.
          default: null
          exclusiveMinimum: 0
        smoothing:
          type: number
          format: double
          description: The variance of the noise over that of the signal. At 0 the surface passes through the points.
          default: 0.0
          minimum: 0
      additionalProperties: false
    RadialKernel:
      type: string
      description: 'The radial function, of q: the distance divided by `range`.'
      enum:
      - paraboloid
      - cone
      - wendland
      - gaussian
      - multiquadric
    Report:
      type: object
      description: How one field was fitted, and how well.
      required:
      - range
      - method
      - tolerance
      - storage
      - residuals
      - validation
      properties:
        range:
          type: array
          items:
            type: number
            format: double
          description: The least and the greatest value of the data, within the bounds.
          maxItems: 2
          minItems: 2
        method:
          $ref: '#/components/schemas/Method'
          description: What was used, in a form that can be sent back.
        tolerance:
          type: number
          format: double
          description: The most that a stored node differs from the fitted surface; 0 for an exact form.
        storage:
          $ref: '#/components/schemas/Storage'
        residuals:
          $ref: '#/components/schemas/Misfit'
        validation:
          oneOf:
          - $ref: '#/components/schemas/Validation'
          - type: 'null'
    Residual:
      type: object
      description: An observation against what the others predict there.
      required:
      - at
      - observed
      - predicted
      - residual
      properties:
        at:
          type: array
          items:
            type: number
            format: double
          description: The observation's coordinates.
        observed:
          type: number
          format: double
          description: The value that was measured.
        predicted:
          type: number
          format: double
          description: The value that the other observations predict.
        residual:
          type: number
          format: double
          description: Observed minus predicted.
    Shepard:
      type: object
      description: A mean of the measurements, weighted by distance. It never leaves their range.
      required:
      - type
      properties:
        type:
          type: string
          enum:
          - shepard
        weight:
          $ref: '#/components/schemas/ShepardWeight'
          description: How a point's weight falls with its distance.
          default:
            type: inverse-power
            alpha: 2.0
            length: 1.0
        metric:
          $ref: '#/components/schemas/Metric'
          description: How distances are measured.
          default: 2.0
        neighbors:
          type:
          - integer
          - 'null'
          format: int64
          description: Use only this many nearest positions. By default, all.
          default: null
          minimum: 1
        radius:
          type:
          - number
          - 'null'
          format: double
          description: Taper the weights to 0 at this distance. Where no point is nearer, there is no value.
          default: null
          exclusiveMinimum: 0
      additionalProperties: false
    ShepardWeight:
      oneOf:
      - type: object
        description: d^−alpha, with alpha (default 2) above 0 and at most 100. The one weight that is free of units.
        required:
        - type
        properties:
          alpha:
            type: number
            format: double
            description: The power of the distance.
          length:
            type: number
            format: double
            description: The length that distances are divided by.
          type:
            type: string
            enum:
            - inverse-power
      - type: object
        description: 1 / (1 + d^alpha).
        required:
        - type
        properties:
          alpha:
            type: number
            format: double
            description: The power of the distance.
          length:
            type: number
            format: double
            description: The length that distances are divided by.
          type:
            type: string
            enum:
            - rational
      - type: object
        description: exp(−lambda · d^beta), with lambda (default 1) above 0, and beta (default 1) above 0 and at most 16.
        required:
        - type
        properties:
          lambda:
            type: number
            format: double
            description: The rate of the decay.
          beta:
            type: number
            format: double
            description: The power of the distance in the exponent.
          length:
            type: number
            format: double
            description: The length that distances are divided by.
          type:
            type: string
            enum:
            - exponential
      - type: object
        description: exp(−lambda · d^beta) / d^alpha.
        required:
        - type
        properties:
          alpha:
            type: number
            format: double
            description: The power of the distance.
          lambda:
            type: number
            format: double
            description: The rate of the decay.
          beta:
            type: number
            format: double
            description: The power of the distance in the exponent.
          length:
            type: number
            format: double
            description: The length that distances are divided by.
          type:
            type: string
            enum:
            - exponential-power
      - type: object
        description: 1 / ln(1 + d).
        required:
        - type
        properties:
          length:
            type: number
            format: double
            description: The length that distances are divided by.
          type:
            type: string
            enum:
            - inverse-log
      - type: object
        description: −ln d below 1, else 0.
        required:
        - type
        properties:
          length:
            type: number
            format: double
            description: The length that distances are divided by.
          type:
            type: string
            enum:
            - log
      - type: object
        description: arccot d.
        required:
        - type
        properties:
          length:
            type: number
            format: double
            description: The length that distances are divided by.
          type:
            type: string
            enum:
            - arccot
      - type: object
        description: The product of other weights.
        required:
        - factors
        - type
        properties:
          factors:
            type: array
            items:
              $ref: '#/components/schemas/ShepardWeight'
            description: The weights that are multiplied.
          length:
            type: number
            format: double
            description: The length that distances are divided by.
          type:
            type: string
            enum:
            - product
      description: How a point's weight falls with d, its distance divided by `length` (default 1).
    Shoreline:
      type: object
      description: The edge of the water. There is no value outside it or on its islands, and no influence across land.
      required:
      - polygon
      properties:
        polygon:
          $ref: '#/components/schemas/NameOrGeoJson'
          description: The name of a dataset of polygons or closed lines, or GeoJSON.
        value:
          type:
          - number
          - 'null'
          format: double
          description: The value that the surface meets all along the shore.
      additionalProperties: false
    Smoothing:
      oneOf:
      - type: number
        format: double
        description: This value, 0 or more.
      - $ref: '#/components/schemas/AutoWord'
        description: Chosen by validation.
      description: 'A smoothing parameter: a number, or `"auto"` to choose it by validation.'
    Spline:
      type: object
      description: 'A surface spline: the thin plate and its kin.'
      required:
      - type
      properties:
        type:
          type: string
          enum:
          - spline
        order:
          type:
          - integer
          - 'null'
          format: int32
          description: |-
            The order of the derivatives whose squares are minimised, up to 4. The default is 2, or the
            least that the dimension allows.
          minimum: 0
        power:
          type:
          - number
          - 'null'
          format: double
          description: The kernel's power, between 0 and 6, instead of `order`.
        smoothing:
          $ref: '#/components/schemas/Smoothing'
          description: How far the surface may pass beside the points, to bend less. At 0 it passes through them.
        continuity:
          type:
          - integer
          - 'null'
          format: int32
          description: Continuous derivatives of the blend between patches, from 0 to 8. The default is 2.
          minimum: 0
        anisotropy:
          type:
          - number
          - 'null'
          format: double
          description: |-
            How strongly each patch follows the local direction of ridges and valleys, from 0 (the default)
            to 1. For two dimensions.
        gaps:
          oneOf:
          - $ref: '#/components/schemas/Gaps'
            description: |-
              The surface between tracks and across holes. In two dimensions, a spline has one if it has
              more than 2,000 points or an `anisotropy`, or if this is given.
          - type: 'null'
      additionalProperties: false
    Storage:
      type: object
      required:
      - coefficients
      - tiles
      - bytes
      properties:
        coefficients:
          type: integer
          format: int64
          minimum: 0
        tiles:
          type: integer
          format: int64
          minimum: 0
        bytes:
          type: integer
          format: int64
          description: All that the model needs to answer.
          minimum: 0
    Tolerance:
      oneOf:
      - type: number
        format: double
        description: The same for every field.
      - type: object
        description: One for each field that is named.
        additionalProperties:
          type: number
          format: double
        propertyNames:
          type: string
      description: |-
        The most that a stored node may differ from the fitted surface or its raster cell. 0 asks for
        the exact form.
    Triangles:
      type: object
      description: 'Plane faces between the points: a triangulated irregular network.'
      required:
      - type
      properties:
        type:
          type: string
          enum:
          - triangles
        keep_faces:
          type: boolean
          description: Whether the faces that a dataset brings are the surface. If not, its points and lines are triangulated.
          default: true
      additionalProperties: false
    Validation:
      type: object
      description: 'Cross-validation errors: those at points that were left out of their own prediction.'
      required:
      - rmse
      - mae
      - count
      properties:
        rmse:
          type: number
          format: double
          description: The root mean square error.
        mae:
          type: number
          format: double
          description: The mean absolute error.
        count:
          type: integer
          format: int64
          description: How many points were left out.
          minimum: 0
        scheme:
          type:
          - string
          - 'null'
          description: How points were left out, in words. Models that release 0.1.0 fitted do not say.
    Volume:
      type: object
      description: Cut and fill, in the units of the values times the model's lengths squared.
      required:
      - above
      - below
      - net
      - area
      - error
      - warnings
      properties:
        above:
          type: number
          format: double
          description: The volume of the model above the base.
        below:
          type: number
          format: double
          description: The volume of the model below the base, as a positive number.
        net:
          type: number
          format: double
          description: Above minus below.
        area:
          type: number
          format: double
          description: The area in which both have a value.
        error:
          type: number
          format: double
          description: |-
            An estimate of the integration's error in each of the three volumes. It leaves out how far the models are
            from the real ground.
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
          description: What limited the measurement, or may make it mislead.
    Warning:
      type: object
      description: A row skipped, a guess made or a fallback taken.
      required:
      - code
      - message
      properties:
        code:
          type: string
          description: A stable name in kebab case, for programs.
        message:
          type: string
          description: What happened, for people.
  responses:
    Problem:
      description: The request failed, and `detail` says why
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
  securitySchemes:
    bearer:
      type: http
      scheme: bearer
    readKey:
      type: apiKey
      in: query
      name: key
      description: The read key, for map clients
security:
- {}
- bearer: []
- readKey: []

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
      - name: filename
        in: query
        description: The file's own name, for an `.hgt`, whose position is in it.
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
      - name: filename
        in: query
        description: The file's own name, for an `.hgt`, whose position is in it.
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
components:
  schemas:
    Bounds:
      oneOf:
      - type: array
        items:
          type:
          - number
          - 'null'
          format: double
      - type: object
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
    Dataset:
      type: object
      description: The latest revision of a dataset.
      required:
      - name
      - kind
      - count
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
          description: The dataset's name.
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
            description: The default is `auto`.
          - type: 'null'
        tolerance:
          oneOf:
          - $ref: '#/components/schemas/Tolerance'
          - type: 'null'
        mask:
          oneOf:
          - $ref: '#/components/schemas/MaskRequest'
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
          - type: 'null'
        scale:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: A factor for each axis, applied before distances are taken.
      additionalProperties: false
    Health:
      type: object
      required:
      - status
      properties:
        status:
          type: string
          description: Always `ok`.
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
    MaskRequest:
      oneOf:
      - type: string
        description: The convex hull of the points; in other than two dimensions, and for rasters, their box.
        enum:
        - hull
      - type: string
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
        description: Inside a GeoJSON polygon, in WGS 84 if the dataset has a CRS.
        required:
        - polygon
        properties:
          polygon:
            type: object
            description: Inside a GeoJSON polygon, in WGS 84 if the dataset has a CRS.
      description: Where the model answers within its extent.
    Method:
      oneOf: []
      description: How a surface is fitted.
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
          description: The cause and the mend.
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
      - type: object
        additionalProperties:
          type: number
          format: double
        propertyNames:
          type: string
      description: |-
        The most that a stored node may differ from the fitted surface or its raster cell. 0 asks for
        the exact form.
    Validation:
      type: object
      description: The errors at points that were left out of their own prediction.
      required:
      - rmse
      - mae
      - count
      properties:
        rmse:
          type: number
          format: double
        mae:
          type: number
          format: double
        count:
          type: integer
          format: int64
          minimum: 0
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
          description: The same for people.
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

$schema: https://json-schema.org/draft/2020-12/schema
description: One experiment. docs/workflow.md explains each key.
type: object
additionalProperties: false
required: [name, budget, problems, methods]
properties:
  name: {$ref: "#/$defs/name"}
  budget: {$ref: "#/$defs/positive"}
  reference_budget: {$ref: "#/$defs/positive"}
  reference_tol: {$ref: "#/$defs/fraction"}
  timing: {enum: [separate, turns]}
  twin:
    type: object
    additionalProperties: false
    properties:
      method: {type: string}
      budget: {$ref: "#/$defs/positive"}
  seeds: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/seed"}}
  problems:
    type: object
    minProperties: 1
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/problem"}
  methods: {$ref: "#/$defs/methods"}
  theory: {type: boolean}
  sensitivity: {type: boolean}
  ablation:
    type: object
    additionalProperties: false
    required: [problems, max_passes]
    properties:
      problems: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
      max_passes: {$ref: "#/$defs/positive"}
  sweeps:
    type: object
    additionalProperties: false
    required: [nesterov, couplings, tau_ratio, tau_ratios, max_passes]
    properties:
      nesterov: {$ref: "#/$defs/data/properties/nesterov"}
      couplings: {type: array, minItems: 2, uniqueItems: true, items: {$ref: "#/$defs/cosine"}}
      scalings:
        type: array
        minItems: 2
        uniqueItems: true
        items: {type: number, minimum: 1, maximum: 1.0e+12}
      tau_ratio: {$ref: "#/$defs/fraction"}
      tau_ratios: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/fraction"}}
      max_passes: {$ref: "#/$defs/positive"}
      small_blocks:
        type: object
        additionalProperties: false
        required: [couplings, tau_ratio]
        properties:
          couplings: {$ref: "#/properties/sweeps/properties/couplings"}
          scalings: {$ref: "#/properties/sweeps/properties/scalings"}
          tau_ratio: {$ref: "#/$defs/fraction"}
  race:
    type: object
    additionalProperties: false
    required: [peers]
    properties:
      peers: {$ref: "#/$defs/methods"}
      accuracy: {type: number, minimum: 1.0e-8, exclusiveMaximum: 1}
      cutoff: {type: number, minimum: 1}
      patience: {type: number, minimum: 1, maximum: 1.0e+300}
      job: {enum: [solve, path, cv, fit]}
      favourite: {type: [string, array], items: {type: string}}
      held_out: {type: array, uniqueItems: true, items: {type: string}}
      subsets:
        type: object
        propertyNames:
          pattern: '^[^\x00-\x1f;|]{1,80}\Z'
          $comment: a subset's name is one line of up to 80 characters, with no ; or |
        additionalProperties: {type: array, minItems: 1, items: {type: string}}
      together: {type: boolean}

$defs:
  # Names become paths, cells and labels, so they hold nothing that those could misread.
  name:
    type: string
    pattern: '^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}\Z'
    $comment: a name is an ASCII letter or digit, then up to 63 more of those or of _ . -
  object:
    type: string
    pattern: '^\w[\w.]*:\w+\Z'
    $comment: name it as module:attribute
  positive: {type: number, exclusiveMinimum: 0, maximum: 1.0e+300}
  count: {type: integer, minimum: 1}
  seed: {type: integer, minimum: 0}
  fraction: {type: number, exclusiveMinimum: 0, maximum: 1}
  share: {type: number, minimum: 0, maximum: 1}
  cosine: {type: number, minimum: 0, exclusiveMaximum: 1}

  problem:
    type: object
    additionalProperties: false
    required: [data]
    if: {required: [estimator]}
    then: {propertyNames: {enum: [data, estimator, parameters, n_points, budget]}}
    else:
      required: [loss]
      dependentRequired: {parameters: [estimator]}
      $comment: give exactly one of c and c_ratio
      oneOf: [{required: [c]}, {required: [c_ratio]}]
    properties:
      estimator: {type: string}
      parameters:
        type: object
        properties:
          alpha: {type: number, minimum: 0, maximum: 1.0e+300}
          C: {type: number, exclusiveMinimum: 0}
          l1_ratio: {$ref: "#/$defs/share"}
          l1_ratios: {type: array, minItems: 1, items: {$ref: "#/$defs/share"}}
      data: {$ref: "#/$defs/data"}
      loss:
        type: string
        pattern: '^(squared|logistic|\w[\w.]*:\w+)\Z'
        $comment: a loss is squared, logistic or module:Class
      penalty: {$ref: "#/$defs/object"}
      l1_ratio: {$ref: "#/$defs/fraction"}
      c: {type: number, minimum: 0, maximum: 1.0e+300}
      c_ratio: {$ref: "#/$defs/positive"}
      group_size: {$ref: "#/$defs/count"}
      positive: {type: boolean}
      n_points: {type: integer, minimum: 2}
      tau_ratio: {$ref: "#/$defs/fraction"}
      budget: {$ref: "#/$defs/positive"}
      stop_error: {$ref: "#/$defs/positive"}
      instance_per_seed: {type: boolean}
      figure: {$ref: "#/$defs/name"}
      methods: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}

  data:
    type: object
    additionalProperties: false
    $comment: >-
      give exactly one of nesterov, gaussian, imdb, dataset, catalogue, url and file;
      only the last four take further keys
    oneOf:
      - {required: [nesterov]}
      - {required: [gaussian]}
      - {required: [imdb]}
      - {required: [dataset]}
      - {required: [catalogue]}
      - {required: [url]}
      - {required: [file]}
    anyOf:
      - {maxProperties: 1}
      - {required: [dataset]}
      - {required: [catalogue]}
      - {required: [url]}
      - {required: [file]}
    dependentRequired: {dense: [dataset], target_column: [dataset]}
    dependentSchemas:
      dataset:
        $comment: dataset goes with standardise, dense and target_column alone
        anyOf: [{propertyNames: {enum: [dataset, standardise, dense, target_column]}}]
      standardise:
        $comment: standardise does not go with n_features, zero_based or dtype
        anyOf: [{properties: {n_features: false, zero_based: false, dtype: false}}]
      format:
        $comment: format does not go with standardise, n_features, zero_based or dtype
        anyOf:
          - properties: {standardise: false, n_features: false, zero_based: false, dtype: false}
    properties:
      nesterov:
        type: object
        additionalProperties: false
        required: [n_features, n_samples, density, n_nonzero]
        properties:
          n_features: {$ref: "#/$defs/count"}
          n_samples: {$ref: "#/$defs/count"}
          density: {$ref: "#/$defs/fraction"}
          n_nonzero: {$ref: "#/$defs/count"}
          c: {$ref: "#/$defs/positive"}
          hard: {type: boolean}
          positive: {type: boolean}
          residual: {$ref: "#/$defs/positive"}
          magnitude: {$ref: "#/$defs/positive"}
          coupling: {$ref: "#/$defs/cosine"}
          seed: {$ref: "#/$defs/seed"}
      gaussian:
        type: object
        additionalProperties: false
        required: [n_features, n_samples, n_nonzero]
        properties:
          n_features: {$ref: "#/$defs/count"}
          n_samples: {$ref: "#/$defs/count"}
          n_nonzero: {$ref: "#/$defs/count"}
          correlation: {$ref: "#/$defs/cosine"}
          labels: {type: boolean}
          rank: {$ref: "#/$defs/count"}
          seed: {$ref: "#/$defs/seed"}
      imdb: {enum: [chars, words, openings]}
      dataset: {type: string}
      dense: {type: boolean}
      target_column: {type: integer, minimum: 0}
      catalogue: {type: string}
      url: {type: string, pattern: "^https?://"}
      file: {type: string}
      format: {enum: [tutor]}
      sha256: {type: string, pattern: "^[0-9a-fA-F]{64}$"}
      n_features: {$ref: "#/$defs/count"}
      zero_based: {type: boolean}
      dtype: {enum: [float32, float64]}
      standardise:
        type: object
        additionalProperties: false
        properties:
          degree: {type: integer, minimum: 1, maximum: 20}
          target: {enum: [centred, split]}

  methods:
    type: object
    minProperties: 1
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      $comment: give at most one of preset, parts and object
      anyOf:
        - properties: {parts: false, object: false}
        - properties: {preset: false, object: false}
        - properties: {preset: false, parts: false}
      properties:
        preset: {type: string}
        parts:
          type: object
          additionalProperties:
            type: [string, object]
            minProperties: 1
            maxProperties: 1
            additionalProperties: {type: [object, "null"]}
        object: {$ref: "#/$defs/object"}
        label:
          type: [string, integer]
          pattern: '^[^\x00-\x1f]{1,80}\Z'
          $comment: a label is one line of up to 80 characters
        grid:
          type: object
          minProperties: 1
          additionalProperties:
            type: array
            minItems: 1
            uniqueItems: true
            items: {type: [number, string, boolean], maxLength: 40}
        options: {type: object}
        budget: {$ref: "#/$defs/positive"}
        threads: {$ref: "#/$defs/count"}

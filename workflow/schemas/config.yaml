$schema: https://json-schema.org/draft/2020-12/schema
description: One experiment. docs/workflow.md and docs/races.md have examples.
type: object
additionalProperties: false
required: [name, budget, problems, methods]
properties:
  name:
    description: Results go to results/<name>/.
    $ref: "#/$defs/name"
  budget:
    description: Seconds a run. For an outside solver, and in a race, the most that one fit may take.
    $ref: "#/$defs/positive"
  reference_budget:
    description: Seconds allowed to certify each F*. Default 120.
    $ref: "#/$defs/positive"
  reference_tol:
    description: >-
      The relative gap at which F* counts as certified. Default 1e-10; in a race, accuracy / 200.
    $ref: "#/$defs/fraction"
  timing:
    description: >-
      With turns, the methods on one problem and seed share one core. Each runs for a hundredth of
      the budget, at most 0.5 s, and whichever has had the least time goes next. Once one has ended,
      the others go on. On Linux the job is pinned to its core. Outside solvers are timed apart.
      With by-method, one job makes all of a method's runs, one after another. Default separate.
    enum: [separate, turns, by-method]
  twin:
    description: >-
      The method that runs twice when methods take turns, and for how many seconds. By default, a
      problem's first method for its whole budget.
    type: object
    additionalProperties: false
    properties:
      method: {type: string}
      budget: {$ref: "#/$defs/positive"}
  seeds:
    description: One run for each. Default [0].
    type: array
    minItems: 1
    uniqueItems: true
    items: {$ref: "#/$defs/seed"}
  problems:
    type: object
    minProperties: 1
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/problem"}
  methods: {$ref: "#/$defs/methods"}
  theory:
    description: Tests the paper's theorems. See docs/claims.md.
    type: boolean
  sensitivity:
    description: Draws where each verdict holds, problem by problem, as figures/sensitivity.pdf.
    type: boolean
  ablation:
    description: Runs variants of RCD v2 on these problems. See docs/claims.md.
    type: object
    additionalProperties: false
    required: [problems, max_passes]
    properties:
      problems: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
      max_passes: {$ref: "#/$defs/positive"}
  ingredients:
    description: >-
      Draws Figure 3, and judges which ingredient pays. It needs the methods of
      config/studies/fig3.yaml, and a stop_error. See docs/claims.md.
    type: object
    additionalProperties: false
    required: [held_out]
    properties:
      held_out:
        description: The problems that played no part in writing the predictions.
        type: array
        uniqueItems: true
        items: {type: string}
  sweeps:
    description: Varies the difficulty of a lasso, for claim C9. See docs/claims.md.
    type: object
    additionalProperties: false
    required: [nesterov, couplings, tau_ratio, tau_ratios, max_passes]
    properties:
      nesterov:
        description: The generator's options. A seed here gives all seeds one instance.
        $ref: "#/$defs/data/properties/nesterov"
      couplings:
        description: Cosines between the columns in each cluster of 8.
        type: array
        minItems: 2
        uniqueItems: true
        items: {$ref: "#/$defs/cosine"}
      scalings:
        description: Ratios of the largest unit of a coordinate to the smallest.
        type: array
        minItems: 2
        uniqueItems: true
        items: {type: number, minimum: 1, maximum: 1.0e+12}
      tau_ratio:
        description: τ/N while the coupling or the scaling varies.
        $ref: "#/$defs/fraction"
      tau_ratios:
        description: >-
          The values of τ/N tried on the most coupled instance. They are drawn, not judged.
        $ref: "#/$defs/fractions"
      max_passes:
        description: Where a run gives up, leaving a lower bound.
        $ref: "#/$defs/positive"
      small_blocks:
        description: >-
          Another tau_ratio, with its own couplings and scalings, for the paper's four methods.
        type: object
        additionalProperties: false
        required: [couplings, tau_ratio]
        properties:
          couplings: {$ref: "#/properties/sweeps/properties/couplings"}
          scalings: {$ref: "#/properties/sweeps/properties/scalings"}
          tau_ratio: {$ref: "#/$defs/fraction"}
  race:
    description: Times the methods against peers. See docs/races.md.
    type: object
    additionalProperties: false
    required: [peers]
    properties:
      peers: {$ref: "#/$defs/methods"}
      accuracy:
        description: The (F − F*)/F* that a fit must reach. Default 1e-6; 1e-4 for the job fit.
        type: number
        minimum: 1.0e-8
        exclusiveMaximum: 1
      cutoff:
        description: >-
          A peer is cut off at this multiple of the best peer's time, but not before 0.25 s. Default
          1.5.
        type: number
        minimum: 1
      patience:
        description: >-
          A peer is cut off at this multiple of our time on one thread, but not before 0.25 s. For
          the job cv the floor is 15 s, since a peer that is cut off has no score. Default 20 for
          cv, and otherwise none.
        type: number
        minimum: 1
        maximum: 1.0e+300
      job:
        description: What is timed. Default solve.
        enum: [solve, path, cv, fit]
      favourite:
        description: >-
          The peer that runs first, so that the others can be cut off early. Of a list, the first
          that takes part.
        type: [string, array]
        items: {type: string}
      held_out:
        description: >-
          Problems that were set aside from tuning. The tables mark them and sum them up apart. A *
          in a name stands for anything.
        type: array
        uniqueItems: true
        items: {type: string}
      subsets:
        description: More lists of problems to sum up apart, each under its title.
        type: object
        propertyNames:
          pattern: '^[^\x00-\x1f;|]{1,80}\Z'
          $comment: a subset's name is one line of up to 80 characters, with no ; or |
        additionalProperties: {type: array, minItems: 1, items: {type: string}}
      together:
        description: >-
          Races all problems in one job, so that skglm compiles once for each kind of data. A change
          to one problem then redoes them all, and peak memory includes what the job has loaded for
          other peers and problems. Default false.
        type: boolean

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
  fractions: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/fraction"}}
  share: {type: number, minimum: 0, maximum: 1}
  cosine: {type: number, minimum: 0, exclusiveMaximum: 1}

  problem:
    type: object
    additionalProperties: false
    required: [data]
    if: {required: [estimator]}
    then: {propertyNames: {enum: [data, estimator, parameters, n_points, c_ratio, budget, stop_error]}}
    else:
      required: [loss]
      dependentRequired: {parameters: [estimator]}
      $comment: give exactly one of c and c_ratio
      oneOf: [{required: [c]}, {required: [c_ratio]}]
    properties:
      estimator:
        description: >-
          In a race with the job fit, in place of a loss and a penalty: Lasso, ElasticNet,
          PoissonRegressor, LogisticRegression, LassoCV, ElasticNetCV, PoissonRegressorCV or
          LogisticRegressionCV.
        type: string
      parameters:
        description: >-
          The estimator's. Lasso takes alpha. ElasticNet and PoissonRegressor take alpha and
          l1_ratio, and their CV forms take l1_ratio. LogisticRegression takes C, where .inf is no
          penalty, and needs l1_ratio, since the libraries' defaults differ. LogisticRegressionCV
          needs l1_ratios.
        type: object
        properties:
          alpha: {type: number, minimum: 0, maximum: 1.0e+300}
          C: {type: number, exclusiveMinimum: 0}
          l1_ratio: {$ref: "#/$defs/share"}
          l1_ratios: {type: array, minItems: 1, items: {$ref: "#/$defs/share"}}
      data: {$ref: "#/$defs/data"}
      loss:
        description: >-
          squared, logistic, or a LinearLoss of your own, which is called with A and b. It needs its
          conjugate, since F* is a proven bound.
        type: string
        pattern: '^(squared|logistic|\w[\w.]*:\w+)\Z'
        $comment: a loss is squared, logistic or module:Class
      penalty:
        description: >-
          Your own, called with c. It needs its conjugate too. The default is ℓ1. Of penalty,
          l1_ratio, group_size and positive, only l1_ratio and positive go together. A race takes
          group_size or positive, and in cross-validation neither.
        $ref: "#/$defs/object"
      l1_ratio:
        description: r in the elastic net c r‖x‖₁ + c(1 − r)‖x‖²/2. Default 1.
        $ref: "#/$defs/fraction"
      c: {type: number, minimum: 0, maximum: 1.0e+300}
      c_ratio:
        description: >-
          c as a share of the penalty's own c_max, the least c whose solution is 0. For groups,
          c_max is the largest norm of a group's gradient at 0. With an estimator it ends the
          grid of n_points, in place of alpha or C.
        $ref: "#/$defs/positive"
      group_size:
        description: The group lasso on runs of this many columns. The last may be shorter.
        $ref: "#/$defs/count"
      positive:
        description: >-
          Keeps x ≥ 0. In a race at one c, c may then be 0, which leaves that bound alone.
        type: boolean
      n_points:
        description: >-
          Values of c in a race of paths or of cross-validation. Default 100. With the job fit, it
          turns an estimator with ℓ1 alone into a path, and gives a CV estimator that grid and ten
          folds.
        type: integer
        minimum: 2
      tau_ratio:
        description: >-
          Sets τ = ⌈tau_ratio N⌉ for each preset, part or object that takes tau and was given none.
        $ref: "#/$defs/fraction"
      budget:
        description: Seconds a run, in place of the top-level budget.
        $ref: "#/$defs/positive"
      stop_error:
        description: >-
          A run ends, with the status stop_error, once (F − F*)/F* is at most this. It is checked
          off the clock, whenever the passes have grown by 4% and 5 more, so a run goes a little
          past it. In a race it takes the place of the accuracy.
        $ref: "#/$defs/positive"
      instance_per_seed:
        description: >-
          Gives nesterov each run's seed. Each error is then against its own F*, and problems.csv
          describes the first seed's instance. Default false.
        type: boolean
      figure:
        description: Problems with the same figure become its rows. By default, the problem's name.
        $ref: "#/$defs/name"
      methods:
        description: The names of those that run on it. By default, all.
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: string}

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
        description: The arguments of rcd.datasets.nesterov.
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
        description: >-
          Dense columns, with correlation between neighbours. labels gives ±1 targets. With rank, a
          matrix of that rank plus a tenth of those columns.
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
      imdb:
        description: >-
          25,000 film reviews, as byte 5-grams (chars), or as words and word pairs (words). openings
          is words on each review's first 15 words: 25,000 × 159,454, with 700,751 nonzeros.
        enum: [chars, words, openings]
      dataset:
        description: A name in config/datasets.yaml.
        type: string
      dense:
        description: Stores the zeros too, so that the solvers get a dense array.
        type: boolean
      target_column:
        description: This column, counted from 0, leaves the features and replaces the targets.
        type: integer
        minimum: 0
      catalogue:
        description: An entry of rcd.datasets.CATALOGUE, fetched into RCD_DATA.
        type: string
      url: {type: string, pattern: "^https?://"}
      file:
        description: >-
          A LIBSVM file, relative to the working directory. ~ and $VARIABLES are expanded.
        type: string
      format:
        description: >-
          tutor reads a tutoring log, plain or compressed. Each student has three lines: the number
          of answers (3), the skill that each tests (7,7,12), and 1 or 0 for right or wrong (0,1,1).
          Each answer becomes a row, labelled by whether it was right. It has one entry in each of
          seven one-hot fields: the student; the skill; the last three answers; student and skill;
          skill and last three answers; skill and previous skill; student and last answer.
          ASSISTments 2015 gives 683,801 × 207,637.
        enum: [tutor]
      sha256:
        description: Pins the file's bytes.
        type: string
        pattern: "^[0-9a-fA-F]{64}$"
      n_features: {$ref: "#/$defs/count"}
      zero_based: {type: boolean}
      dtype: {enum: [float32, float64]}
      standardise:
        description: >-
          Makes the data dense, drops constant columns, and gives the others mean 0 and variance 1.
          The file may then be a .mat that holds X and Y.
        type: object
        additionalProperties: false
        properties:
          degree:
            description: The columns are first replaced by all products of up to this many of them.
            type: integer
            minimum: 1
            maximum: 20
          target:
            description: >-
              With centred, the targets lose their mean. With split, those above their mean become
              1, and the others −1.
            enum: [centred, split]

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
        preset:
          description: A named method. By default, the method's own key.
          type: string
        parts:
          description: Classes of rcd.parts, or your own as module:Class.
          type: object
          additionalProperties:
            type: [string, object]
            minProperties: 1
            maxProperties: 1
            additionalProperties: {type: [object, "null"]}
        object:
          description: >-
            A method, or a class or function that makes one from options. Its module may be
            installed or lie in the working directory. One that has a first_tol, as those of
            workflow.peers do, is an outside solver.
          $ref: "#/$defs/object"
        label:
          description: Its name in figures and tables, shown as typed. By default, its key.
          type: [string, integer]
          pattern: '^[^\x00-\x1f]{1,80}\Z'
          $comment: a label is one line of up to 80 characters
        family:
          description: >-
            Once a method has one, the curves and the profiles have a panel for each family, with
            the other methods in grey, and there is a table of who wins where.
          type: string
          pattern: '^[^\x00-\x1f]{1,80}\Z'
          $comment: a family is one line of up to 80 characters
        grid:
          description: >-
            Lists of values for its options, or for tau_ratio. Each combination runs, under a name
            such as <key>_tau-8, up to 1,000 methods in all.
          type: object
          minProperties: 1
          properties:
            tau_ratio: {$ref: "#/$defs/fractions"}
          additionalProperties:
            type: array
            minItems: 1
            uniqueItems: true
            items: {type: [number, string, boolean], maxLength: 40}
        tau_ratios:
          description: >-
            Values of τ/N. On each problem they are tried once, with the seed 1,000,000, and the
            quickest to stop_error is then run on the experiment's seeds. If none gets there, it is
            the one with the least F.
          $ref: "#/$defs/fractions"
        options: {type: object}
        budget:
          description: Seconds a run, where that is less than the problem's.
          $ref: "#/$defs/positive"
        threads:
          description: Passed to rcd.solve. Default 1.
          $ref: "#/$defs/count"

# The data sets that a problem can name, as in `data: {dataset: leu}`. This is not an experiment.
#
# credit        who made the original
# files         the url and sha256 of a LIBSVM or .mat file, or of each part of a tutoring log. They
#               are copies in public repositories, each at a fixed commit, fetched into RCD_DATA.
# variables     the names of the samples and the targets in a .mat, if they are not X and Y.
#               Targets with a column for each class become labels; a row with no class is dropped.
# format        tutor, for a tutoring log
# scikit-learn  in place of files, the function that loads a set that comes with scikit-learn

a9a:
  credit: Adult (Becker and Kohavi, UCI), as coded by John Platt
  files:
    - url: https://raw.githubusercontent.com/zhengruifeng/SparkGBM/600ffe911864d746ec06940d98cd1232c4253bad/data/a9a
      sha256: f5d5ffd8d865ff41328e7ee043e4b020816914ff6843ff15b98905ddbedce906

abalone:
  credit: Abalone (Nash et al., UCI)
  files:
    - url: https://raw.githubusercontent.com/X-DataInitiative/tick-datasets/9d959b6e53e17145e93e9849ff1f9f6d2de8ae51/regression/abalone/abalone.trn.bz2
      sha256: 9d24998fecb496cca34cb56386f99d36edc2aa113f800b1f7c02316e05da80f1

arcene:
  credit: NIPS 2003 feature selection challenge (Guyon et al.)
  files:
    - url: https://raw.githubusercontent.com/jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/skfeature/data/arcene.mat
      sha256: 779d678207b9a8c0ba8f2f5ecdb2216d9f98bf475ab040e806797efd36331bc5

basehock:
  credit: two groups of Ken Lang's 20 Newsgroups, as counts of words
  files:
    - url: https://raw.githubusercontent.com/jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/skfeature/data/BASEHOCK.mat
      sha256: e0452e0f3c0fefdc5cb6352165e4ba4a25c3a2a7b5a5b4d44e103742d6317aa0

breast_cancer:
  credit: Breast Cancer Wisconsin (Wolberg, Street and Mangasarian, UCI)
  scikit-learn: load_breast_cancer

citeseer:
  credit: CiteSeer (Giles, Bollacker and Lawrence), as words in six classes by Sen et al. (LINQS)
  variables: [attrb, group]
  files:
    - url: https://raw.githubusercontent.com/shenxiaocam/NCLA/f60de4b5bced9b05636a691285dee1514f573720/data/citeseer.mat
      sha256: 0235f3b634c5c355e37304abfcaf8a11b92c51a13b5a2574fafbde76813408ef

coil20:
  credit: Columbia Object Image Library (Nene, Nayar and Murase)
  files:
    - url: https://raw.githubusercontent.com/jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/skfeature/data/COIL20.mat
      sha256: 4595ebdda07f47b0eb014fcfaddc22b452f9aed9c1d9261a0d5bc336c1ee1344

diabetes:
  credit: Efron, Hastie, Johnstone and Tibshirani's diabetes data
  scikit-learn: load_diabetes

digits:
  credit: Optical Recognition of Handwritten Digits (Alpaydin and Kaynak, UCI)
  scikit-learn: load_digits

heart_scale:
  credit: Statlog (Heart), UCI, as scaled for LIBSVM
  files:
    - url: https://raw.githubusercontent.com/cjlin1/liblinear/491c9f1188b97ba70847c70a68be363d186ddf9d/heart_scale
      sha256: 5defa0a4c4c5bdaf3f55ae3828310252e8565c13ee37ce279e0b86d82e7f4ce9

housing:
  credit: Boston housing (Harrison and Rubinfeld), as scaled for LIBSVM
  files:
    - url: https://raw.githubusercontent.com/zhengruifeng/SparkGBM/600ffe911864d746ec06940d98cd1232c4253bad/data/housing_scale
      sha256: bbacd2f526a038499717d5dc4b8895e6baf1e2351895b9360a84bcb31e104476

ijcnn1:
  credit: IJCNN 2001 competition (Danil Prokhorov)
  files:
    - url: https://raw.githubusercontent.com/X-DataInitiative/tick-datasets/9d959b6e53e17145e93e9849ff1f9f6d2de8ae51/binary/ijcnn1/ijcnn1.trn.bz2
      sha256: b38a4198ce142d43e96fb86d17b87211feec1f909ac344fa057455c69de29de3

iris:
  credit: Anderson's irises, as published by Fisher
  scikit-learn: load_iris

isolet:
  credit: ISOLET (Cole and Fanty, UCI)
  files:
    - url: https://raw.githubusercontent.com/jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/skfeature/data/Isolet.mat
      sha256: ea73c69b1342a7def8199458e53a70307a83d557eceb2579863dda57c3ccd2b1

leu:
  credit: Golub et al.'s leukaemia data
  variables: [features, labels]
  files:
    - url: https://raw.githubusercontent.com/Approximate-Sharpness/restart-schemes/2232e4e744efb916f7c3b3dda1faa1c5a0f38acb/data/leu.mat
      sha256: 28d6671a8eb597cc5bb7f7fa2abf915e3985bf6c3f2381bb3cf0d9ff1fba838f

lung_small:
  credit: lung cancer gene expression, as discretised by Peng, Long and Ding
  files:
    - url: https://raw.githubusercontent.com/jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/skfeature/data/lung_small.mat
      sha256: 93c6a65eb1f6f9f95ac897010c337254a57c57e7f8c0c9a7963a0e03de8233f4

madelon:
  credit: NIPS 2003 feature selection challenge (Guyon et al.)
  files:
    - url: https://raw.githubusercontent.com/jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/skfeature/data/madelon.mat
      sha256: 7dc9c9ff8d902651948e2df7f9cb6ed38c5d91e4c4159914cecb1ddbc7def12c

prostate:
  credit: Singh et al.'s prostate gene expression data
  files:
    - url: https://raw.githubusercontent.com/jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/skfeature/data/Prostate-GE.mat
      sha256: 050b598534dbc662f23e30f39b41354b61d02ab8567837bcf9b1091c1c636ab4

relathe:
  credit: two groups of Ken Lang's 20 Newsgroups, as counts of words
  files:
    - url: https://raw.githubusercontent.com/jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/skfeature/data/RELATHE.mat
      sha256: 1091fe26c721aa69ddc5ce3ebcef54e03565809cae07e1769cef45ad23ab28d0

reuters:
  credit: Reuters, from Léon Bottou's LASVM data
  files:
    - url: https://raw.githubusercontent.com/X-DataInitiative/tick-datasets/9d959b6e53e17145e93e9849ff1f9f6d2de8ae51/binary/reuters/reuters.trn.bz2
      sha256: e77a3368662c02caebe0d9cbcc97d856019bcfb33a8e9b7c48e0b51ee4cdfb60

triazines:
  credit: Triazines (King, Hirst and Sternberg, UCI)
  files:
    - url: https://raw.githubusercontent.com/fabian-sp/snspp/44fd580b4b3d6458fa9ee44db8792abb5dbbb497/data/libsvm/triazines.txt
      sha256: a59520d6d2ea01b1ede4c03ad77a12ea023648bea35ce6c0425a333fb25099e6

tutor:
  credit: ASSISTments 2015 (Neil Heffernan's group at WPI), as prepared by Zhang et al.
  format: tutor
  files:
    - url: https://raw.githubusercontent.com/jennyzhang0215/DKVMN/96c2834ae6968fbfb761b5ba96be26b054c7c1c3/data/assist2015/assist2015_train.csv
      sha256: 281f952fcbcc0572b40b43baea9844d66ebf63424671d09bd91a01ff4a55ae18
    - url: https://raw.githubusercontent.com/jennyzhang0215/DKVMN/96c2834ae6968fbfb761b5ba96be26b054c7c1c3/data/assist2015/assist2015_test.csv
      sha256: c7d706f31c950a0cf9a84b5173b2e0058c45be3da96b4e8ba1c7847e91cee895

w8a:
  credit: John Platt's web data
  files:
    - url: https://raw.githubusercontent.com/unc-optimization/AccSPD/d2f1f2c961e3401032649544445bb24ab63ab1c5/data/w8a
      sha256: b464b4f6ce6a5d9e181ffc793e19a04751036273722312398ef7673705014902

wine:
  credit: Wine (Forina et al., UCI)
  scikit-learn: load_wine

wine_quality:
  credit: Wine Quality (Cortez et al., UCI)
  variables: [features, labels]
  files:
    - url: https://raw.githubusercontent.com/Approximate-Sharpness/restart-schemes/2232e4e744efb916f7c3b3dda1faa1c5a0f38acb/data/winequality.mat
      sha256: ef0ed0352b7c9fdfe90d61c37ee812867319fb4c0539651eb28e3fb139c8a149

yale:
  credit: Yale Face Database (Belhumeur, Hespanha and Kriegman)
  files:
    - url: https://raw.githubusercontent.com/jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/skfeature/data/Yale.mat
      sha256: cccd29abd2c520dd5cc8ff7645b422c2bdadd59406a6b6a0239143d9d44afcf3

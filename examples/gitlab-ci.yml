# Save as .gitlab-ci.yml. Set the CI/CD variable TAILCERT_URL to the place that you got tailcert from, with a
# commit: git+https://HOST/PATH/tailcert.git@COMMIT. Name your own suite below.
tailcert:
  image: python:3.11
  variables:
    NUMBA_CACHE_DIR: $CI_PROJECT_DIR/.tailcert/kernels
    PIP_CACHE_DIR: $CI_PROJECT_DIR/.tailcert/pip
  # The packages and the compiled kernels, which take over a minute in a first run.
  cache:
    key: tailcert
    paths:
      - .tailcert/
    when: always
  script:
    - pip install "tailcert @ ${TAILCERT_URL:?is not set}"
    - tailcert report suite.toml -o tailcert-report
  artifacts:
    when: always
    paths:
      - tailcert-report/
    reports:
      junit: tailcert-report/junit.xml

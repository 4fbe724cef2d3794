# Save as .gitlab-ci.yml. Set the CI/CD variable TAILCERT_URL to the place that you got tailcert from, with a
# commit: git+https://HOST/PATH/tailcert.git@COMMIT. Name your own suite below.
tailcert:
  image: python:3.11
  script:
    - pip install "tailcert @ ${TAILCERT_URL:?is not set}"
    - tailcert report suite.toml -o tailcert-report
  artifacts:
    when: always
    paths:
      - tailcert-report/
    reports:
      junit: tailcert-report/junit.xml

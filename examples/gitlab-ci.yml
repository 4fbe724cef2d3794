# Save as .gitlab-ci.yml. In another repository, install tailcert from its git URL instead of ".".
tailcert:
  image: python:3.11
  script:
    - pip install .
    - tailcert report examples/suite.toml -o tailcert-report
  artifacts:
    when: always
    paths:
      - tailcert-report/
    reports:
      junit: tailcert-report/junit.xml

# promtool test rules evidence/alerts.test.yml
rule_files: [../docs/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="quorate",instance="a"}', values: 1x4 0x6 }
      - { series: 'quorate_problem{instance="a",kind="log"}', values: 0x4 1x6 }
      - { series: 'quorate_problem{instance="a",kind="alarm"}', values: 0x4 1x6 }
      - { series: 'quorate_problem{instance="a",kind="clock"}', values: 0x4 1x6 }
      - { series: 'quorate_storage_damage{instance="a"}', values: 0x4 1x6 }
      - { series: 'quorate_member_connected{instance="a",member="2"}', values: 1x4 0x6 }
      - { series: 'quorate_member_faults_total{instance="a",member="2"}', values: 3x4 4x6 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 4m, exp_samples: [] }
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 11m
        exp_samples: [{ labels: "{}", value: 7 }]

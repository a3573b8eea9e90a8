# Prometheus alert rules for a committee that is scraped as the job `quorate`. Check them with
# `promtool check rules docs/alerts.yml`.
groups:
  - name: quorate
    rules:
      - alert: QuorateNodeDown
        expr: up{job="quorate"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          remedy: Start it. If it stops again, its log says why.
      - alert: QuorateServiceStalled
        expr: quorate_problem{kind=~"beacon|log"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The {{ $labels.kind }} has stalled at {{ $labels.instance }}."
          remedy: "`quorate node status` gives the cause and the remedy."
      - alert: QuorateKeysCopied
        expr: quorate_problem{kind="alarm"} == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has seen that someone else holds a member's keys."
          remedy: Restore or replace that member.
      - alert: QuorateNodeUnhealthy
        expr: quorate_problem{kind!~"beacon|log|alarm"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has a problem with its {{ $labels.kind }}."
          remedy: "`quorate node status` gives the cause and the remedy."
      - alert: QuorateStorageWasDamaged
        expr: quorate_storage_damage > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has found damaged rounds or entries since it started."
          remedy: It mends them by itself. Check its disk.
      - alert: QuorateLinkDown
        expr: quorate_member_connected == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has no link to member {{ $labels.member }}."
          remedy: "`quorate node doctor` tries both of that member's ports."
      - alert: QuorateMemberMisbehaves
        expr: increase(quorate_member_faults_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Member {{ $labels.member }} sends {{ $labels.instance }} bad messages."
          remedy: The node's log says which. Tell that member's operator.

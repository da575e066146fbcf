metrics = declare_dependency(
  link_with: static_library('metrics', 'exposition.c', 'family.c', 'port_metrics.c', 'time_metrics.c',
    'prometheus.c', 'telemetry.c',
    c_args: '-DALLOW_EXPERIMENTAL_API', # rte_tel_data_add_dict_uint, in DPDK 23
    dependencies: [router, libevent]),
  dependencies: [router, libevent])

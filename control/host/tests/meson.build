fuzzers += {'netlink': {'sources': files('fuzz_netlink.c') + offline_router,
  'needs': [host, commands]}}

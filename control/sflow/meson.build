sflow = declare_dependency(
  link_with: static_library('sflow', 'agent.c', 'encoding.c', 'exporter.c', dependencies: trace),
  dependencies: trace)

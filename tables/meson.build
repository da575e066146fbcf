tables = declare_dependency(include_directories: root, dependencies: [dpdk, threads])

mgmt = declare_dependency(
  link_with: static_library('mgmt',
    'boot.c', 'config_commands.c', 'digest.c', 'edits.c', 'mgmt.c', 'proposal.c', 'startup.c', 'transaction.c',
    dependencies: state),
  dependencies: state)

subdir('tests')

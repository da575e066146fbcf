# DPDK's -march=corei7 would also tune for that processor, with bit scans that AMD's run slowly.
tuning = host_machine.cpu_family() == 'x86_64' ? ['-mtune=generic'] : []

# The stages are written once, and built for each instruction set.
stage_flags = {'scalar': []}
if host_machine.cpu_family() == 'x86_64'
  bit_flags = ['-mbmi', '-mbmi2', '-mpopcnt']
  stage_flags += {
    'avx2': bit_flags + ['-DSF_COLUMNS_AVX2', '-mavx2'] +
      # So that gcc loads a constant with one instruction, and does not build it with three.
      cc.get_supported_arguments('-mtune-ctrl=^inter_unit_moves_to_vec'),
    'avx512': bit_flags + ['-DSF_COLUMNS_AVX512', '-mavx512f', '-mavx512bw', '-mavx512dq',
      '-mavx512vl'],
  }
endif
stages = []
foreach name, flags : stage_flags
  stages += static_library('stages_' + name, 'stages/stages.c',
    c_args: tuning + flags + '-DSF_STAGES=sf_stages_@0@'.format(name),
    dependencies: [tables, dpdk])
endforeach

dataplane = declare_dependency(
  link_with: static_library('dataplane',
    'classify.c', 'datagram.c', 'engine.c', 'exception.c', 'flow.c', 'flow_key.c', 'frame.c',
    'group.c', 'histogram.c', 'interrupts.c', 'ipv4.c', 'link.c', 'memory.c', 'outcome.c',
    'pipeline.c', 'policer.c', 'port_counters.c', 'punt.c', 'punt_class.c', 'replay_queue.c',
    'second_lookup.c', 'stalls.c', 'transmit.c', 'tx_queue.c', 'worker.c',
    'sample.c', 'sampler.c',
    'features/multicast.c', 'features/rpf.c', 'features/table.c',
    'multicast/copier.c', 'multicast/mfib.c', 'multicast/replay_copier.c',
    c_args: tuning, link_whole: stages, dependencies: [tables, dpdk, libm]),
  dependencies: [tables, dpdk, libm])

subdir('tests')

sunflower(1)

# NAME

sunflower - forward packets with DPDK, within a time budget

# SYNOPSIS

*sunflower replay* [_OPTION_...] [_PORT_=]_TRACE_...++
*sunflower whatif* _CHANGE_ [_OPTION_...] [[_PORT_=]_TRACE_...]++
*sunflower lookup* [_OPTION_...] [_ADDRESS_...]++
*sunflower gen* *routes*|*trace* [_OPTION_...]++
*sunflower run* [_OPTION_...] [*--* _EAL ARGUMENTS_]++
*sunflower check* [_OPTION_...] [*--* _EAL ARGUMENTS_]++
*sunflower selftest* [_OPTION_...] _DEVICE_ _DEVICE_ [_SETTING_...] [*--* _EAL ARGUMENTS_]

# DESCRIPTION

*replay*
	Runs captures through the router's workers and judges each packet's time
	against a budget. It needs no root, huge pages or NIC, and sends nothing.
	The report starts with the verdict, what was not forwarded and why, and two
	rows of times: as measured, and with the host's stalls set aside.

*whatif*
	Says what traffic a change or a failure would lose, move and gain, and names
	the prefixes and ports behind it. Without a trace, it compares every address
	and mroute. It needs no root, huge pages or NIC, and sends nothing.

*lookup*
	Prints the port for each address, given as arguments or on stdin. With
	*--json*, each line also has the matched prefix and the type of its route.

*gen*
	Generates synthetic routes, or a capture of packets for given routes. See
	*sunflower gen --help*.

*run*
	Forwards packets on DPDK devices until SIGINT or SIGTERM. *sunflowerctl*(1)
	configures it. Under systemd, SIGTERM leaves the twins for the next router.

*check*
	Says whether this machine is ready for *run*, and gives the command that fixes
	each finding. It changes nothing.

*selftest*
	Tests the router on two ports that a cable joins to each other, and prints a
	report for a bug report. It sends frames on both, at full rate for a few
	seconds, and refuses devices that are in use. _DEVICE_ is as for *port add*, and
	so is a _SETTING_ of the device, such as *speed 25g*, which applies to both ports.

# OPTIONS OF REPLAY, WHATIF AND LOOKUP

*--routes* _FILE_
	Routes: lines such as "10.0.0.0/8 3", the saved table or static routes of
	Linux, FRR, BIRD, Cisco or Junos, a spreadsheet or a BGP dump, compressed or
	not. May be repeated.

*--spread* _N_
	Spreads the routes that name no port over the ports 0 to _N_-1.

*--config* _FILE_
	Applies a daemon's configuration first. No device is opened.

*--state* _DIR_
	Adds the changes that the daemon has saved there.

*--vrf* _NAME_
	The VRF to look in, or in which a trace that names no _PORT_ arrives.

# OPTIONS OF REPLAY

*--budget* _TIME_|*none*
	The limit for one packet. The default is 25us. *none* judges no time.

*--expect* _FILE_
	Compares each packet with an earlier *--verdicts* file, shows the first
	differences, and fails on any.

*--strict*
	Fails if any packet is late, even because the host stalled.

*--passes* _N_, *--workers* _N_
	How many times to run the trace (5 by default), and how many worker threads
	to use (1 by default).

*--rate* _PPS_|*trace*
	Offers packets at a fixed rate, or at the capture's own timestamps, and
	reports how long they waited to be received. The queue of each port that has
	a *speed* must then stay within the budget.

*--count-waiting*
	With *--rate*, judges each packet from its scheduled arrival to its departure.

*--find-rate*
	Searches for the highest rate at which packets stay within the budget, with
	their waiting counted.

*--churn* _N_
	Adds and removes _N_ host routes a second during the replay.

*--updates* _FILE_
	Applies the route changes in _FILE_ at even intervals along the trace.

*--decap*
	Routes the packet inside ERSPAN, GRE, VXLAN, MPLS and PPPoE.

*--ignore-checksums*
	Repairs bad IPv4 header checksums, as in a capture made with offload.

*--seed* _N_
	Fixes the hash functions and the churn, so that a run can be repeated.

*--verdicts* _FILE_, *--out* _DIR_
	Writes each packet's verdict to _FILE_, or a capture of what each port sent
	to _DIR_.

*--with-prefix*
	Adds the matched prefix to each line of *--verdicts*.

*--report* _FILE_, *--json*
	Writes the report as an HTML page, or prints it as JSON.

# OPTIONS OF WHATIF

_CHANGE_ is one of the first four.

*--changes* _FILE_
	Runs the commands in _FILE_.

*--against* _FILE_
	Puts another route table or configuration in the place of the first.

*--fail* _PORT_
	Takes a link down, with its VLANs. _PORT_ may also be a bond's member. May be
	repeated.

*--fail-each*
	Takes each port down in turn, and ranks the ports by the harm.

*--flow-salt* _N_
	Chooses among a route's paths as the router with that salt does. The default
	is 0.

*--decap*, *--ignore-checksums*, *--report* _FILE_, *--json*
	As for *replay*.

# OPTIONS OF RUN

*--config* _FILE_
	Commands to apply at the start. SIGHUP takes in the edits to this file.

*--socket* _PATH_
	The control socket. The default is /run/sunflower/control.sock.

*--state* _DIR_
	Saves every change in _DIR_ before acknowledging it.

*--workers* _N_
	The number of worker threads. They run on the last CPUs that the process may
	use. The default is 1.

*--metrics* [_ADDRESS_:]_PORT_
	Serves Prometheus metrics, on 127.0.0.1 unless you give an _ADDRESS_.

*--follow-kernel* _TABLE_
	Copies the routes of a Linux table into the RIB, and follows their changes.
	_TABLE_ is *main* or a number.

*--neighbor-timeout* _TIME_
	How long a neighbour's answer is trusted. The default is 30s.

*--flow-salt* _N_
	Decides which flows share a path of a multipath route. The default differs
	from router to router, and stays the same over a restart.

# OPTIONS OF CHECK

*--config* _FILE_
	The configuration whose ports are checked. The default
	is /etc/sunflower/sunflower.conf.

*--state* _DIR_
	Adds the changes that the router has saved there, and warns of those that
	no longer fit.

*--workers* _N_
	As for *run*. The default is what /etc/default/sunflower says.

*--json*
	Prints the findings as JSON.

# OPTIONS OF SELFTEST

*--workers* _N_
	As for *run*. The default is 2 if there are three CPUs, and otherwise 1.

*--budget* _TIME_
	The limit for 99.9% of the wire-to-wire times. The default is 25us.

*--duration* _TIME_
	How long the rate and the time are each measured, in each direction. The
	default is 1s.

*--wait* _TIME_
	How long to wait for a link. A frame counts as lost after a tenth of this. The
	default is 15s.

*--json*
	Prints the report as JSON.

# EXIT STATUS

0 for success; 1 if the budget was missed, a packet differed from *--expect*,
*whatif* found a loss, or *check* or *selftest* found a fault; and 2 for bad usage or input.

# SEE ALSO

*sunflowerctl*(1), and the manual in share/doc/sunflower under the installation
prefix.

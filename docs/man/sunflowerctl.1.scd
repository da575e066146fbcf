sunflowerctl(1)

# NAME

sunflowerctl - configure and inspect a running Sunflower router

# SYNOPSIS

*sunflowerctl* [*--socket* _PATH_] [*--json*] [_COMMAND_...]

# DESCRIPTION

Sends one command to *sunflower run*. With no command, it reads commands from
stdin, or offers a prompt on a terminal. A command that is refused changes nothing.

# OPTIONS

*--socket* _PATH_
	The control socket. The default is /run/sunflower/control.sock.

*--json*
	Prints one line of JSON for each reply.

# COMMANDS

*sunflowerctl help* _COMMAND_ gives a command's arguments. The commands that
change the router can also be used in its configuration file.

*port add*, *port del*, *port show* [_NAME_]
	Ports: DPDK devices, bonds of devices, and VLANs on either. With a _NAME_,
	*port show* adds the link's duplex and FEC, and its module's light levels.

*port set* _NAME_ _SETTING_...
	Change a port, which keeps its addresses, neighbours, routes, VLANs and
	counters. The settings, which *port add* takes too, are *up*, *down*,
	*mtu* _N_|*auto*, *mac* _MAC_|*auto*, *vrf* _NAME_, *tap* _NAME_|*none*,
	*rpf* *off*|*loose*|*strict*, which checks source addresses,
	*trust-dscp* *on*|*off*, for priority under congestion, and
	*description* _TEXT_. A bond also takes *add-member* _DEVICE_,
	*del-member* _DEVICE_, *lacp-rate* *fast*|*slow*, *min-links* _N_ and
	*primary* _DEVICE_|*none*. A device or a bond takes *speed* *auto*|*10g*|*25g*|...,
	*fec* *auto*|*off*|*rs*|*baser*, *pause* *auto*|*on*|*off*, *rx-ring* _N_|*auto*
	and *tx-ring* _N_|*auto*. Those five, and a new MTU or MAC address, restart
	the device.

*port set* _NAME_ *multicast* *on*|*off*
	Be the port's IGMP and MLD router. Its other settings are *fast-leave*
	*on*|*off*, *max-memberships* _N_, *query-interval* _N_, *igmp-version* _N_
	and *mld-version* _N_.

*igmp show*, *igmp groups* [_PORT_]
	Each such port's queriers and refusals; what its hosts have joined.

*vrf add*, *vrf set*, *vrf del*, *vrf show*
	Separate route tables. *port add* and each *route* command take *vrf* _NAME_.

*addr add*, *addr del*, *addr show*
	The router's own addresses.

*neigh add*, *neigh del*, *neigh show*
	Neighbours and their MAC addresses.

*neigh flush* [*dev* _PORT_]
	Forget learnt neighbours, and ask for gateways again.

*route add*, *route replace*, *route del*
	One route, written as for *ip-route*(8).

*route load*, *route flush*
	Loads a route file, or deletes all static routes. If either fails, no route
	changes.

*route get*, *route show*
	Shows the route that one address takes, or lists the RIB. Given *from*,
	*iif*, *proto*, *sport* or *dport*, *route get* also tells the very path,
	bond member or drop that such a packet gets.

*trace* _PORT_|*any* \[*count* _N_] \[*filter* _EXPR_]
	Prints what becomes of each packet that arrives. _EXPR_ is a filter as in
	*pcap-filter*(7).

*capture* _PORT_|*any* \[*count* _N_] \[*snaplen* _N_] \[*filter* _EXPR_]
	Writes the packets of both directions to standard output as pcapng, each
	with its verdict as a comment.

*mroute add* _GROUP_ [*from* _SOURCE_] *iif* _PORT_ *oif* _PORT_...
	Copies a multicast stream from one port to others. Also *mroute replace* and
	*mroute del*.

*mroute show*
	Lists the multicast streams, with their ports, origins and counters.

*config show*
	Prints the running configuration, as a file that starts the same router.

*config diff* _FILE_, *config apply* _FILE_ [*confirm* _TIME_], *config confirm*
	Lists or makes the changes that turn the router into _FILE_, all or none.
	With *confirm*, they are undone unless *config confirm* comes in time.

*config rollback*, *config reload*
	Goes back to before the last apply or reload; or takes in the edits to the
	daemon's own file, as SIGHUP does.

*stats*, *latency*
	Shows each port's packets, bytes and reasons for drops; or packet times
	and the workers' load, against the budget.

*stats clear*
	Starts *stats* and *latency* from zero. The metrics are not cleared.

*top* [*interval* _TIME_] [*count* _N_]
	Shows packet and bit rates by port, the busiest first, until Ctrl-C.

*monitor* [*routes*] [*count* _N_]
	Prints changes of links, neighbours, failover, bonds and the configuration
	until Ctrl-C, and with *routes* of routes too. If the output is read too
	slowly, events are lost, and their number is printed.

*sflow set collector* _ADDRESS_:_PORT_ *rate* _N_ [*interval* _TIME_] [*agent* _ADDRESS_]
	Sends one packet in _N_, and the ports' counters, to an sFlow collector.

*sflow del*, *sflow show*
	Stops that; or shows what was sent, and each port's ifIndex.

*replay*
	Times a capture on the live tables and workers, and sends nothing.

*restart*
	Run the installed *sunflower* in place of the running one, in the same
	process. The twins stay. It is refused unless that program accepts the
	configuration and the saved state, and returns when the new router is ready.

*version*, *help*
	The daemon's version, and the list of commands.

# EXAMPLES

```
sunflowerctl port add wan 0000:3b:00.0
sunflowerctl addr add 192.0.2.2/30 dev wan
sunflowerctl route add default via 192.0.2.1
sunflowerctl --json stats
```

# EXIT STATUS

0 for success, 1 if a command was refused, and 2 if a file or the daemon could
not be reached.

# SEE ALSO

*sunflower*(1)

// Profiles: which optional features a build has. `make build` compiles each, with
// -DPROFILE_<NAME>. On BMv2 a feature costs every packet something, even one that does not use it.
//
//   WITH_PROTECTION   fast reroute: link_watch.p4 and detour.p4
//   WITH_ICMP         the switch's own ICMP messages: icmp.p4
//   WITH_MANY_ROUTES  a larger `routes`, which costs no packet anything, but each switch memory
//
// Where a feature is left out, a file named no_*.p4 has its controls, with the same parameters.

#ifndef PROFILE_MINIMAL
#define WITH_PROTECTION
#define WITH_ICMP
#endif

#ifdef PROFILE_LARGE
#define WITH_MANY_ROUTES
#endif

/* SPDX-License-Identifier: (GPL-2.0-only WITH Linux-syscall-note) OR MIT */
/* AF_BEST sockets: datagrams secured as in 3GPP TS 33.163. See best(7). */
#ifndef _UAPI_LINUX_BEST_H
#define _UAPI_LINUX_BEST_H

#include <linux/socket.h>
#include <linux/types.h>

/*
 * A module cannot add a family, so this is the number reserved for AF_ASH.
 * /sys/module/best/parameters/family has the number really in use.
 */
#define AF_BEST 18
#define PF_BEST AF_BEST

#define SOL_BEST 0x4245

#define BEST_PEER_SIZE 24
#define BEST_SERVICE_SIZE 96
#define BEST_ERROR_SIZE 160

struct sockaddr_best {
	__kernel_sa_family_t sbest_family; /* AF_BEST */
	__u16 sbest_flags; /* Zero. */
	__u32 sbest_session; /* 0 is the peer's last active session. */
	char sbest_peer[BEST_PEER_SIZE]; /* IMSI or name; empty on a UE. */
	char sbest_service[BEST_SERVICE_SIZE]; /* The Enterprise Id. */
};

/* Options of level SOL_BEST. */
#define BEST_CONFIDENTIALITY 1 /* int: an enum best_confidentiality */
#define BEST_RECVERR 2 /* int: use the error queue; also the cmsg type */
#define BEST_MTU 3 /* int, read-only: the largest datagram */
#define BEST_INFO 4 /* struct best_info, read-only */
#define BEST_ERROR 5 /* text, read-only: why the last failure happened */
#define BEST_END_TO_END 6 /* int: insist on UE-to-EAS mode */

enum best_confidentiality {
	BEST_CONFIDENTIALITY_REQUIRED,
	BEST_CONFIDENTIALITY_PREFERRED,
	BEST_CONFIDENTIALITY_NONE,
};

enum best_cipher {
	BEST_CIPHER_EEA0,
	BEST_CIPHER_EEA1,
	BEST_CIPHER_EEA2,
	BEST_CIPHER_EEA3,
	BEST_CIPHER_NEA1,
	BEST_CIPHER_NEA2,
	BEST_CIPHER_NEA3,
	BEST_CIPHER_UEA1,
	BEST_CIPHER_UEA2,
	BEST_CIPHER_GEA4,
};

enum best_integrity {
	BEST_INTEGRITY_EIA1 = 1,
	BEST_INTEGRITY_EIA2,
	BEST_INTEGRITY_EIA3,
	BEST_INTEGRITY_NIA1,
	BEST_INTEGRITY_NIA2,
	BEST_INTEGRITY_NIA3,
	BEST_INTEGRITY_UIA1,
	BEST_INTEGRITY_UIA2,
};

/* A server sets @session before it asks. Later versions may add fields. */
struct best_info {
	__u32 session;
	__u32 mtu;
	__u32 idle_seconds; /* Since a frame from the other side verified. */
	__u8 cipher; /* An enum best_cipher. */
	__u8 integrity; /* An enum best_integrity. */
	__u8 mac_len;
	__u8 key_id;
	__u32 end_to_end; /* 1 in UE-to-EAS mode. */
};

#endif

/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Whole frames as test vectors, for the host's tests and for the module's. */
#ifndef BEST_SELFTESTS_FRAME_RECORDS_H
#define BEST_SELFTESTS_FRAME_RECORDS_H

#include <linux/best_netlink.h>
#include <stdlib.h>
#include <string.h>

#include "lib/rsp.h"

static const char built_in_frames[] =
	"CIPHER = eea2\nINTEGRITY = eia2\nSESSION = 7f\n"
	"K_ENC = 3b76c93f5580df472221396d69dfa4bc\n"
	"K_INT = 067ada9171906dfcf99fc9d66b194d54\n"
	"KEY_ID = 4\nMAC_OCTETS = 4\nLENGTH_OCTETS = 0\n"
	"USER = 1\nDIRECTION = 0\nCOUNTER = 257\n"
	"PAYLOAD = 8ad222cedd62875b1686d9cc5ae19ed9fcef334ae6a489\n"
	"FRAME = a201017fbe6b7a52e0dc65218efbb68915023ffac529c4f9c824ef9a22fd3d\n\n"
	"CIPHER = eea2\nINTEGRITY = eia2\nSESSION = 01\n"
	"K_ENC = 2bb21d846dff894015dd6f61278774f3\n"
	"K_INT = 7f4a714e8e2fb1d3f55fc471864befa7\n"
	"KEY_ID = 2\nMAC_OCTETS = 4\nLENGTH_OCTETS = 4\n"
	"USER = 0\nDIRECTION = 1\nCOUNTER = 1\n"
	"PAYLOAD = fc8d4dd5\n"
	"FRAME = 1101014a57656f335bf445\n\n"
	"CIPHER = gea4\nINTEGRITY = uia2\nSESSION = 8182838485868708\n"
	"K_ENC = 7c120bdfc1fc97d299eb3e881bc42f3b\n"
	"K_INT = 5ed6561119ae50f04c7f82ed1c2bb984\n"
	"KEY_ID = 5\nMAC_OCTETS = 4\nLENGTH_OCTETS = 2\n"
	"USER = 1\nDIRECTION = 1\nCOUNTER = 16777217\n"
	"PAYLOAD = df756d85409a26d6\n"
	"FRAME = ac010000018182838485868708137a8cfff702850a98e8bc4d51ef\n\n"
	"CIPHER = uea1\nINTEGRITY = uia1\nSESSION = 7f\n"
	"K_ENC = 7d42b8cf54c54c23be3fe307c4708c2b\n"
	"K_INT = 6f129d9d5476f516c1792196a525824a\n"
	"KEY_ID = 3\nMAC_OCTETS = 4\nLENGTH_OCTETS = 4\n"
	"USER = 0\nDIRECTION = 1\nCOUNTER = 255\n"
	"PAYLOAD = 36a288e8\n"
	"FRAME = 19ff7f660f1810e4147768\n\n"
	"CIPHER = eea3\nINTEGRITY = eia3\nSESSION = 82a57f\n"
	"K_ENC = 52cb6e0a52f5079b3050196a34b9d693\n"
	"K_INT = fcc3bc8802422623870ea82abb5ae8a1\n"
	"KEY_ID = 1\nMAC_OCTETS = 4\nLENGTH_OCTETS = 0\n"
	"USER = 1\nDIRECTION = 1\nCOUNTER = 65537\n"
	"PAYLOAD = 898241c908831ecb\n"
	"FRAME = 8b01000182a57f20ef52be30b708ab7ee3e556\n\n"
	"CIPHER = eea0\nINTEGRITY = uia2\nSESSION = 82a57f\n"
	"K_ENC = 6bf3b6b404f47ebd0008da01b4df6da1\n"
	"K_INT = 56450939e38432ae18e8795a08bcfe91\n"
	"KEY_ID = 2\nMAC_OCTETS = 4\nLENGTH_OCTETS = 2\n"
	"USER = 1\nDIRECTION = 0\nCOUNTER = 1\n"
	"PAYLOAD = e184b8eb5c27bb\n"
	"FRAME = 910182a57f0007e184b8eb5c27bb82705f5b\n\n";

/* Every algorithm's name has four characters. */
static inline int record_choice(const struct rsp *rsp, const char *field,
				const char *names)
{
	const char *found = strstr(names, rsp_text(rsp, field));

	if (!found)
		abort();
	return (int)(found - names) / 5;
}

static inline int record_cipher(const struct rsp *rsp)
{
	return record_choice(
		rsp, "CIPHER",
		"eea0 eea1 eea2 eea3 nea1 nea2 nea3 uea1 uea2 gea4");
}

static inline int record_integrity(const struct rsp *rsp)
{
	return 1 + record_choice(rsp, "INTEGRITY",
				 "eia1 eia2 eia3 nia1 nia2 nia3 uia1 uia2");
}

/*
 * A downlink control frame with counter 1 is a Session Start. The records show
 * it encrypted like any other frame, but on the wire it is not.
 */
static inline bool record_is_start(const struct rsp *rsp)
{
	return !rsp_decimal(rsp, "USER") && rsp_decimal(rsp, "DIRECTION") &&
	       rsp_decimal(rsp, "COUNTER") == 1;
}

/* Why a record of emsdp_drops is dropped: a BEST_A_STATS_DROP_* value. */
static inline int record_drop_reason(const struct rsp *rsp)
{
	const char *name = rsp_text(rsp, "CASE");

	if (rsp_decimal(rsp, "ACCEPT"))
		return 0;
	if (strstr(name, "counter") || strstr(name, "RFU") ||
	    strstr(name, "session ID"))
		return BEST_A_STATS_DROP_MALFORMED;
	if (strstr(name, "Key ID"))
		return BEST_A_STATS_DROP_UNKNOWN_KEY;
	if (strstr(name, "data length"))
		return BEST_A_STATS_DROP_BAD_LENGTH;
	return BEST_A_STATS_DROP_BAD_MAC;
}

#endif

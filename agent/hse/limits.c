// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/octets.h"
#include "hse/limits.h"

/* One IPv6 subscriber has a whole /64. */
#define IPV6_PREFIX_LEN 8

static uint32_t hash_source(const struct hse *hse, const char *imsi,
			    const struct address *source, bool whole)
{
	uint8_t octets[HASH_INPUT_MAX];
	struct writer writer = WRITER(octets);

	if (source->sa.sa_family == AF_INET)
		write_counted(&writer, &source->in.sin_addr, 4);
	else
		write_counted(&writer, &source->in6.sin6_addr,
			      whole ? 16 : IPV6_PREFIX_LEN);
	if (whole)
		write_octets(&writer, &source->in.sin_port, 2);
	write_text(&writer, imsi);
	return hash_octets(&hse->hash_key, octets, writer.len);
}

bool hse_limit_source(struct hse *hse, const struct address *source)
{
	uint32_t per_second = hse->config->source_rate;
	struct rate rate = { 1000000 / per_second, 4 * per_second };

	return limiter_take(&hse->sources, &rate,
			    hash_source(hse, "", source, false),
			    hash_source(hse, "", source, true), hse_now(hse));
}

static struct rate identity_rate(const struct hse_config *config)
{
	return (struct rate){ 1000 * config->identity_interval,
			      config->identity_burst };
}

bool hse_limit_identity(struct hse *hse, const char *imsi,
			const struct address *source)
{
	struct rate rate = identity_rate(hse->config);

	return limiter_take(&hse->identities, &rate, hse_hash_imsi(hse, imsi),
			    hash_source(hse, imsi, source, true), hse_now(hse));
}

void hse_refund_identity(struct hse *hse, const char *imsi)
{
	struct rate rate = identity_rate(hse->config);

	limiter_refund(&hse->identities, &rate, hse_hash_imsi(hse, imsi));
}

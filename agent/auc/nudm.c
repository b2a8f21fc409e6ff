// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/nudm.h"

#include <ctype.h>
#include <errno.h>
#include <openssl/rand.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "auc/nudm_message.h"
#include "auc/vector.h"
#include "base/error.h"
#include "base/hex.h"

#define TIMEOUT_DEFAULT 5000
#define RESPONSE_MAX 16384

struct request {
	LIST_ENTRY(request) link;
	struct auc_query query;
	auc_vector_fn *done;
	void *arg;
};

struct nudm {
	struct auc auc;
	struct http_client *http;
	char instance_id[NUDM_UUID_SIZE];
	LIST_HEAD(, request) requests;
};

static int parse_url(void *field, const struct config_value *value,
		     struct error *err)
{
	return sbi_parse_url(field, value, "a UDM", err);
}

static int parse_uuid(void *field, const struct config_value *value,
		      struct error *err)
{
	static const char form[] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
	const char *text = value->text;

	for (size_t i = 0; i < sizeof(form); i++) {
		if (form[i] == 'x' ? !isxdigit((unsigned char)text[i]) :
				     text[i] != form[i])
			return error_set(err, "a UUID has the form %s", form);
	}
	return config_string(field, value, err);
}

const struct config_setting nudm_settings[] = {
	SBI_SETTINGS(parse_url),
	{ "instance-id",
	  CONFIG_CUSTOM(struct nudm_config, instance_id, parse_uuid) },
	{}
};

int nudm_check(const struct nudm_config *config, struct error *err)
{
	if (!config->link.url[0])
		return error_set(err, "vectors = nudm needs a [nudm] section");
	if (config->link.key[0] && !config->link.certificate[0])
		return error_set(err, "[nudm] has a key but no certificate");
	return 0;
}

static void got_response(void *arg, const struct http_client_response *response)
{
	struct request *request = arg;
	struct auc_vector vector = { .method = request->query.method };
	struct error why;

	if (response->status) {
		nudm_read_response(&request->query, response->status,
				   response->body, response->body_len, &vector,
				   &why);
	} else {
		error_set(&why, "no answer from the UDM: %s", response->why);
		auc_refuse(&vector, AUC_UNAVAILABLE, why.text);
	}
	LIST_REMOVE(request, link);
	request->done(request->arg, &vector);
	explicit_bzero(&vector, sizeof(vector));
	free(request);
}

static int nudm_query(struct auc *auc, const struct auc_query *query,
		      auc_vector_fn *done, void *arg)
{
	static const char *const headers[] = {
		"Content-Type: application/json",
		"Accept: application/json, application/problem+json",
		/* TS 29.500 has this begin with the type of the consumer. */
		"User-Agent: AUSF-best/" BEST_VERSION, NULL
	};
	struct nudm *nudm = container_of(auc, struct nudm, auc);
	char path[NUDM_PATH_SIZE], body[NUDM_BODY_SIZE];
	struct http_client_request post = { "POST", path, headers, body, 0 };
	struct request *request;
	int ret;

	ret = nudm_write_request(query, nudm->instance_id, path, body);
	if (ret)
		return ret;
	post.body_len = strlen(body);
	request = malloc(sizeof(*request));
	if (!request)
		return -ENOMEM;
	*request =
		(struct request){ .query = *query, .done = done, .arg = arg };
	if (!http_client_send(nudm->http, &post, got_response, request)) {
		free(request);
		return -ENOBUFS;
	}
	LIST_INSERT_HEAD(&nudm->requests, request, link);
	return 0;
}

static void nudm_close(struct auc *auc)
{
	struct nudm *nudm = container_of(auc, struct nudm, auc);
	struct request *request, *next;

	http_client_close(nudm->http);
	for (request = LIST_FIRST(&nudm->requests); request; request = next) {
		next = LIST_NEXT(request, link);
		free(request);
	}
	free(nudm);
}

/* Version 4 of RFC 4122. */
static int random_uuid(char uuid[NUDM_UUID_SIZE], struct error *err)
{
	char hex[HEX_SIZE(16)];
	uint8_t octets[16];

	if (RAND_bytes(octets, sizeof(octets)) != 1)
		return error_set(err, "no random numbers");
	octets[6] = (octets[6] & 0x0f) | 0x40;
	octets[8] = (octets[8] & 0x3f) | 0x80;
	hex_encode(hex, octets, sizeof(octets));
	snprintf(uuid, NUDM_UUID_SIZE, "%.8s-%.4s-%.4s-%.4s-%.12s", hex,
		 hex + 8, hex + 12, hex + 16, hex + 20);
	return 0;
}

struct auc *nudm_open(struct event_base *base, const struct nudm_config *config,
		      struct error *err)
{
	static const struct auc_ops ops = { nudm_query, nudm_close };
	struct http_client_options options = sbi_options(&config->link,
							 TIMEOUT_DEFAULT);
	struct nudm *nudm = calloc(1, sizeof(*nudm));

	if (!nudm) {
		error_set(err, "out of memory");
		return NULL;
	}
	nudm->auc = (struct auc){ .ops = &ops,
				  .remote = true,
				  .reveals_suci = true,
				  .lacks = 1U << AKA_UMTS | 1U << AKA_EPS };
	options.body_max = RESPONSE_MAX;
	memcpy(nudm->instance_id, config->instance_id, NUDM_UUID_SIZE);
	if (nudm->instance_id[0] || !random_uuid(nudm->instance_id, err))
		nudm->http = http_client_open(base, &options, err);
	if (nudm->http)
		return &nudm->auc;
	error_prefix(err, "[nudm]");
	free(nudm);
	return NULL;
}

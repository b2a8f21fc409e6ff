// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/naf_http.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/datetime.h"
#include "base/wipe.h"

#define TIMEOUT_DEFAULT 5000
#define BODY_MAX 4096

struct naf_http {
	struct naf_client client;
	const struct naf_http_api *api;
	struct http_client *http;
};

int naf_http_name(const json_t *body, const char *name, char out[GBA_NAME_SIZE],
		  struct error *why)
{
	const char *text = text_in(body, name);

	if (!json_object_get(body, name))
		return 0;
	if (!gba_name_valid(text))
		return error_set(why, "%s is malformed", name);
	memcpy(out, text, strlen(text) + 1);
	return 0;
}

int naf_http_time(const json_t *body, const char *name, int64_t *out,
		  struct error *why)
{
	if (json_object_get(body, name) &&
	    (datetime_parse(text_in(body, name), out) || *out <= 0))
		return error_set(why, "%s is malformed", name);
	return 0;
}

static enum naf_status read_response(const struct naf_http_api *api,
				     struct naf_call *call, int status,
				     const json_t *body)
{
	const char *cause = text_in(body, "cause");
	const char *detail = text_in(body, "detail");

	if (status != 200) {
		error_set(&call->why,
			  "the %s answered with status %d%s%.64s%s%.200s",
			  api->server, status, *cause ? ", " : "", cause,
			  *detail ? ": " : "", detail);
		return api->judge(call, status, cause);
	}
	if (!json_is_object(body))
		error_set(&call->why, "it is not a JSON object");
	else if (!api->read(call, body))
		return NAF_OK;
	error_prefix(&call->why, "the %s's answer is of no use", api->server);
	return NAF_UNAVAILABLE;
}

static void got_response(void *arg, const struct http_client_response *response)
{
	struct naf_call *call = arg;
	const struct naf_http_api *api =
		container_of(call->client, struct naf_http, client)->api;
	enum naf_status status = NAF_UNAVAILABLE;
	json_t *body;

	if (response->status) {
		body = json_read(response->body, response->body_len);
		status = read_response(api, call, response->status, body);
		json_decref(body);
	} else {
		error_set(&call->why, "no answer from the %s: %s", api->server,
			  response->why);
	}
	naf_call_end(call, status);
}

static int http_start(struct naf_client *client, struct naf_call *call)
{
	struct naf_http *self = container_of(client, struct naf_http, client);
	const char *const headers[] = {
		"Content-Type: application/json",
		"Accept: application/json, application/problem+json",
		self->api->user_agent, NULL
	};
	char text[BODY_MAX];
	struct http_client_request post = { "POST", NULL, headers, text, 0 };
	json_t *body = self->api->write(call, &post.path);

	post.body_len = json_dumpb(body, text, sizeof(text), JSON_COMPACT);
	json_decref(body);
	if (!post.body_len || post.body_len > sizeof(text))
		return -ENOMEM;
	if (!http_client_send(self->http, &post, got_response, call))
		return -ENOBUFS;
	return 0;
}

static void http_close(struct naf_client *client)
{
	struct naf_http *self = container_of(client, struct naf_http, client);

	http_client_close(self->http);
	free(self);
}

struct naf_client *naf_http_open(struct event_base *base,
				 const struct sbi_config *config,
				 const struct naf_http_api *api,
				 struct error *err)
{
	const struct http_client_options options = sbi_options(config,
							       TIMEOUT_DEFAULT);
	struct naf_http *self = calloc(1, sizeof(*self));

	if (!self) {
		error_set(err, "out of memory");
		return NULL;
	}
	json_set_alloc_funcs(malloc, wiping_free);
	self->client = (struct naf_client){ http_start, http_close };
	self->api = api;
	self->http = http_client_open(base, &options, err);
	if (self->http)
		return &self->client;
	error_prefix(err, "[%s]", api->section);
	free(self);
	return NULL;
}

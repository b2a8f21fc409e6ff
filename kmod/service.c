// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "service.h"
#include "socket.h"

struct best_service *best_service_get(struct best_net *bnet, const char *name)
{
	struct best_service *service;

	lockdep_assert_held(&bnet->lock);
	list_for_each_entry(service, &bnet->services, node) {
		if (!strcmp(service->name, name)) {
			service->users++;
			return service;
		}
	}
	service = kzalloc(sizeof(*service), GFP_KERNEL_ACCOUNT);
	if (!service)
		return NULL;
	service->users = 1;
	strscpy(service->name, name, sizeof(service->name));
	list_add_tail(&service->node, &bnet->services);
	return service;
}

static void best_service_free(struct rcu_head *rcu)
{
	struct best_service *service = container_of(rcu, typeof(*service), rcu);

	kfree(service->servers);
	kfree(service);
}

void best_service_put(struct best_service *service)
{
	if (--service->users)
		return;
	list_del(&service->node);
	call_rcu(&service->rcu, best_service_free);
}

static bool best_servers_share(const struct best_sock *a,
			       const struct best_sock *b)
{
	return a->shared && b->shared && uid_eq(a->cred->euid, b->cred->euid);
}

int best_service_add_server(struct best_service *service, struct best_sock *bsk)
{
	unsigned int count = service->server_count;

	if (count &&
	    !best_servers_share(best_locked(bsk->bnet, service->servers[0]),
				bsk))
		return -EADDRINUSE;
	if (count == BEST_WORKERS_MAX)
		return -EUSERS;
	if (!service->servers)
		service->servers = kcalloc(BEST_WORKERS_MAX,
					   sizeof(*service->servers),
					   GFP_KERNEL_ACCOUNT);
	if (!service->servers)
		return -ENOMEM;
	rcu_assign_pointer(service->servers[count], bsk);

	/* Pairs with best_service_pick(): a count shows its array and slots. */
	smp_store_release(&service->server_count, count + 1);
	return 0;
}

void best_service_remove_server(struct best_service *service,
				struct best_sock *bsk)
{
	unsigned int last = service->server_count - 1, i = 0;

	while (rcu_access_pointer(service->servers[i]) != bsk)
		i++;

	/* The last slot keeps its socket, for readers that saw the old count. */
	rcu_assign_pointer(service->servers[i],
			   best_locked(bsk->bnet, service->servers[last]));

	/* Pairs with best_service_pick(). */
	smp_store_release(&service->server_count, last);
}

struct best_sock *best_service_pick(struct best_service *service, u32 hash)
{
	/* Pairs with the two functions above. */
	unsigned int count = smp_load_acquire(&service->server_count);

	if (!count)
		return NULL;
	return rcu_dereference(service->servers[reciprocal_scale(hash, count)]);
}

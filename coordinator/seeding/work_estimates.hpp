// What `auto` expects each method to cost, in the units of agent/shared/common/work.hpp.
#pragma once

#include "coordinator/seeding/plan.hpp"

namespace saddlenet {

/// The plan must have an elimination tree.
double second_order_work(const Problem& problem, const Plan& plan);
double first_order_work(const Problem& problem, const Plan& plan, const Adjacency& neighbours);

}  // namespace saddlenet

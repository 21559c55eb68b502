# Only for our own programs: a library must leave operator new to whoever uses it.
saddlenet_room(heap)
# Which lets it reach its thread's variables in one instruction.
set_target_properties(saddlenet_heap PROPERTIES POSITION_INDEPENDENT_CODE OFF)

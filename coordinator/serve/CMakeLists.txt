find_library(METIS_LIBRARY metis REQUIRED)

saddlenet_room(serve PUBLIC saddlenet_io saddlenet_cycle PRIVATE saddlenet_seeding saddlenet_threads ${METIS_LIBRARY})

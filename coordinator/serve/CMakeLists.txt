find_library(METIS_LIBRARY metis REQUIRED)

saddlenet_room(serve PUBLIC saddlenet_io saddlenet_run PRIVATE saddlenet_seeding ${METIS_LIBRARY})

find_library(METIS_LIBRARY metis REQUIRED)

saddlenet_module(cycle PUBLIC saddlenet_io saddlenet_run saddlenet_seeding PRIVATE saddlenet_threads ${METIS_LIBRARY})

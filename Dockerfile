# One image for every service: `docker run IMAGE fanout`, `forward`, `trigger` or `admin`.
FROM node:24-slim AS build
WORKDIR /source
COPY . .
# A published package comes with dist/ and no sources.
RUN if [ -d cloud ]; then npm ci --ignore-scripts && npm run build; fi

WORKDIR /app
# The files belong to root, so the user "node" must be able to read them whatever umask they were made under.
RUN cp -r /source/package.json /source/dist . && mv dist/image-lock.json package-lock.json && chmod -R a+rX .
# The optional dependency is the embedded Postgres, so the image needs DATABASE_URL or Cloud SQL.
RUN npm ci --omit=dev --omit=optional --ignore-scripts --no-audit --no-fund

FROM node:24-slim
ENV NODE_ENV=production
WORKDIR /app
COPY --from=build /app .
USER node
EXPOSE 8080
# Node is the first process, so SIGTERM reaches it and it can drain.
ENTRYPOINT ["node", "dist/cli.js"]
